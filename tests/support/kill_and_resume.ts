import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import * as fc from "fast-check";
import { type Fleet, startFleet } from "./fleet.ts";
import { counted, everyHost, tally } from "./tally.ts";
import { until } from "./wait.ts";

const KILLS_FOR_A_JOB = 10;
const HOSTS = 150;
const INPUT = "the same bytes\n".repeat(1000);

/**
 * Kills astu at so many seeded moments, each followed by a resume, and checks that no host runs twice. With `--keep`,
 * the holder is killed first at every other one.
 */
export async function killAndResume(kills: number, seed: number, flags: readonly string[] = []): Promise<void> {
  const keeps = flags.some((flag) => flag.startsWith("--keep"));
  // A moment is so many more hosts done, then so many milliseconds. With none done, it may fall in start-up.
  const moments = await fc.sample(fc.tuple(fc.nat(5), fc.nat(150)), { seed, numRuns: kills, unbiased: true });
  assert.equal(moments.length, kills);
  while (moments.length > 0) {
    await using fleet = await startFleet(HOSTS);
    const input = fleet.write("input", INPUT);
    const first = ["run", ...everyHost(fleet), "--concurrency=4", `${counted(fleet)} sleep 0.1; wc -c`];
    for (const [index, [more, delay]] of moments.splice(0, KILLS_FOR_A_JOB).entries()) {
      const goal = tally(fleet).length + (index === 0 ? more + 1 : more);
      const words = index === 0 ? first : ["resume", `--confirm=${await check(fleet)}`];
      const astu = fleet.start([
        "sh",
        "-c",
        'exec "$@" <"$0"',
        input,
        ...fleet.command,
        ...words,
        ...keeps && index > 0 ? [] : flags,
      ]);
      await until(() => tally(fleet).length >= goal);
      await sleep(delay);
      if (keeps && index % 2 === 1) {
        const [held] = (await fleet.json("connections")).data.connections;
        if (held) Deno.kill(held.holder_pid, "SIGKILL");
        await sleep(delay);
      }
      astu.kill("SIGKILL");
      assert.equal((await astu.output()).signal, "SIGKILL");
    }
    const last = await fleet.json("resume", `--confirm=${await check(fleet)}`);
    assert.equal(await check(fleet), 0);
    assert.equal(last.data.counts.complete + last.data.counts.lost + (keeps ? last.data.counts.failed : 0), HOSTS);
    assert.equal(last.success, last.data.counts.complete === HOSTS);
    assert.equal((await fleet.json("jobs")).data.jobs.length, 1);
  }
}

/** Returns how many hosts are left to resume. */
async function check(fleet: Fleet): Promise<number> {
  const tasks = await fleet.tasks();
  const ran = tally(fleet);
  assert.equal(new Set(ran).size, ran.length, "a host ran twice");
  for (const { target, status, sent, stdout, error } of tasks) {
    const hasRun = ran.includes(target.replace("ip://", ""));
    // A task whose holder dies between its log-in and its command has failed unsent.
    const unsent = status === "failed" && /process that kept the connection/.test(error) ? "failed" : "canceled";
    const expected = hasRun ? ["complete", "lost"] : [unsent, "lost"];
    assert.ok(expected.includes(status), `${target} is ${status}, and has ${hasRun ? "" : "not "}run`);
    assert.equal(sent, status !== unsent);
    if (status === "complete") assert.equal(stdout, `${INPUT.length}\n`);
  }
  using database = new DatabaseSync(`${fleet.dataDir}/astu.db`);
  assert.equal(database.prepare("PRAGMA integrity_check").get().integrity_check, "ok");
  return tasks.filter(({ status }) => status === "canceled").length;
}
