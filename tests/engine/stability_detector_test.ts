import assert from "node:assert/strict";
import { StabilityDetector } from "../../src/engine/stability_detector.ts";

function fakeClock() {
  let time = 1000;
  const timers = new Set<{ at: number; wake: () => void }>();
  return {
    timers,
    now: () => time,
    after(milliseconds, wake) {
      const timer = { at: time + milliseconds, wake };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    async advance(milliseconds) {
      time += milliseconds;
      for (const timer of [...timers]) if (timer.at <= time && timers.delete(timer)) timer.wake();
      await Promise.resolve();
    },
  };
}

Deno.test("it is stable once nothing has changed for the quiet period", async () => {
  const clock = fakeClock();
  let changes = 0;
  const detector = new StabilityDetector({ quietPeriodMs: 500, maxWaitMs: 2000, clock, onChange: () => changes++ });
  let ended;
  detector.waitUntilStable().then((why) => ended = why);
  await clock.advance(499);
  detector.recordChange();
  await clock.advance(499);
  assert.deepEqual([detector.isStable(), ended, changes], [false, undefined, 1]);
  assert.deepEqual([detector.timeSinceLastChange(), detector.timeSinceCreation(), detector.timeUntilMaxWait()], [
    499,
    998,
    1002,
  ]);
  await clock.advance(1);
  assert.deepEqual([detector.isStable(), ended], [true, "stable"]);
  detector.reset();
  assert.deepEqual([detector.isStable(), detector.timeSinceCreation(), changes], [false, 999, 1]);
});

Deno.test("the maximum wait ends what keeps changing", async () => {
  const clock = fakeClock();
  const detector = new StabilityDetector({ quietPeriodMs: 500, maxWaitMs: 1000, clock });
  const ended = detector.waitUntilStable();
  for (let step = 0; step < 10; step++) {
    assert.equal(detector.isMaxWaitReached(), false);
    detector.recordChange();
    await clock.advance(100);
  }
  assert.deepEqual([await ended, detector.isMaxWaitReached(), clock.timers.size], ["max-wait", true, 0]);
});

Deno.test("with no quiet period it is never stable, and an abort ends the wait", async () => {
  const clock = fakeClock();
  const detector = new StabilityDetector({ maxWaitMs: 0, clock });
  const abort = new AbortController();
  const waiting = detector.waitUntilStable(abort.signal);
  await clock.advance(1e12);
  assert.deepEqual([detector.isStable(), detector.isMaxWaitReached()], [false, false]);
  abort.abort(new Error("enough"));
  await assert.rejects(waiting, /enough/);
});

Deno.test("a tolerance names the quiet period, and the callback of the moment hears how long it was quiet", async () => {
  const clock = fakeClock();
  const heard = [];
  const detector = new StabilityDetector({ tolerance: "normal", clock, onChange: (ms) => heard.push(["first", ms]) });
  assert.deepEqual(detector.settings, { tolerance: "normal", quietPeriodMs: 2000, maxWaitMs: Infinity });
  await clock.advance(30);
  detector.recordChange();
  detector.onChange = (ms) => heard.push(["second", ms]);
  await clock.advance(1999);
  assert.equal(detector.isStable(), false);
  detector.recordChange();
  assert.deepEqual(heard, [["first", 30], ["second", 1999]]);
  for (const wrong of [{ tolerance: "toString" }, { tolerance: "low", quietPeriodMs: 1 }]) {
    assert.throws(() => new StabilityDetector(wrong), { code: "USAGE" });
  }
});
