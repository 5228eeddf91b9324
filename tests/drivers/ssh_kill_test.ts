import assert from "node:assert/strict";
import { sleep } from "../../src/base/time/timer.ts";
import type { SshDriver } from "../../src/drivers/ssh/driver.ts";
import { driverFor, FIRST_HOST, NEVER, recordPhases, relay, run, type RunOptions } from "../ssh/driving.ts";
import { startFleet } from "../support/fleet.ts";
import { until } from "../support/wait.ts";
import { isRunning } from "./ssh_jobs.ts";

/** Aborts a command a moment after it has printed a line of process IDs. */
async function abortOnceStarted(driver: SshDriver, command: string, options: RunOptions = {}) {
  const controller = new AbortController();
  let text = "";
  const stdout = (chunk: Uint8Array): void => {
    if (text === "") sleep(100).then(() => controller.abort());
    text += new TextDecoder().decode(chunk);
  };
  const { exit } = await run(driver, command, { stdout, signal: controller.signal, ...options });
  return { exit, pids: text.trim().split(" ").map(Number) };
}

const CONFIRMED = { kind: "killed", confirmed: true };
const UNCONFIRMED = { kind: "killed", confirmed: false };

Deno.test("aborting a command over SSH", async (t) => {
  await using fleet = await startFleet(1);
  await using driver = driverFor(fleet);

  for (const user of fleet.user === "root" ? ["root", "tester"] : [fleet.user]) {
    const target = { ...FIRST_HOST, user };
    for (
      const [behaviour, command] of [
        ["kills its background children", "trap '' TERM HUP; sleep 60 >/dev/null 2>&1 & echo $$ $!; sleep 60"],
        ["kills the children of a shell that has gone", "sleep 60 & echo $!"],
        ["kills one that has dropped its environment", "echo $$; exec env -i sleep 60"],
      ]
    ) {
      await t.step(`${behaviour}, as ${user}`, async () => {
        // A driver's first task for a target has its connection to itself.
        await using fresh = driverFor(fleet);
        const { exit, pids } = await abortOnceStarted(fresh, command, { target });
        assert.partialDeepStrictEqual(exit, CONFIRMED);
        await until(() => !pids.some(isRunning), { timeoutMs: 2000 });
      });
    }
  }

  await t.step("spares the commands of other tasks, and a daemon in a session of its own", async () => {
    const bystander = run(driver, "sleep 1.5");
    const command = "setsid sleep 60 >/dev/null 2>&1 & daemon=$!; sleep 60 & echo $daemon $!";
    const { exit, pids } = await abortOnceStarted(driver, command);
    assert.partialDeepStrictEqual(exit, CONFIRMED);
    assert.deepEqual(pids.map(isRunning), [true, false]);
    assert.deepEqual((await bystander).exit, { kind: "exited", code: 0 });
  });

  await t.step("is confirmed though a sink has stalled under a flood", async () => {
    const { exit } = await abortOnceStarted(driver, "echo $$; yes >&2", { stderr: () => new Promise(() => {}) });
    assert.deepEqual(exit, CONFIRMED);
  });

  await t.step("is unconfirmed once the host has fallen silent", async () => {
    let silentFrom = Infinity;
    await using line = relay(fleet, (piece) => performance.now() > silentFrom ? new Uint8Array() : piece);
    await using trusting = driverFor(fleet, { hostKeys: "off" });
    const controller = new AbortController();
    const stdout = () => controller.abort(silentFrom = performance.now());
    const { exit } = await run(trusting, "echo; sleep 60", { target: line.target, stdout, signal: controller.signal });
    assert.deepEqual(exit, UNCONFIRMED);
  });

  await t.step("works for each command of a session", async () => {
    await using fresh = driverFor(fleet);
    await using session = await fresh.open(FIRST_HOST, recordPhases(), NEVER);
    for (let turn = 0; turn < 3; turn++) {
      const controller = new AbortController();
      const io = { stdout: () => controller.abort(), stderr() {}, willSend: () => Promise.resolve() };
      assert.deepEqual(await session.exec("echo; sleep 60", io, controller.signal), CONFIRMED);
    }
  });

  await t.step("sends nothing if the abort comes during willSend", async () => {
    const controller = new AbortController();
    const reason = new Error("stop");
    const willSend = () => Promise.resolve(controller.abort(reason));
    await assert.rejects(run(driver, "true", { willSend, signal: controller.signal }), reason);
  });
});

Deno.test("a kill never runs a key's forced command a second time", async () => {
  await using fleet = await startFleet(1);
  const tally = `${fleet.dir}/tally`;
  const key = Deno.readTextFileSync(fleet.authorizedKeys);
  Deno.writeTextFileSync(fleet.authorizedKeys, `command="echo ran >>${tally}; echo $$; sleep 60" ${key}`);
  await using driver = driverFor(fleet);
  assert.deepEqual((await abortOnceStarted(driver, "anything")).exit, UNCONFIRMED);
  assert.equal(Deno.readTextFileSync(tally), "ran\n");
});
