import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Announcement } from "../../src/base/shell/announcement.ts";
import { assertRuns, driverFor, FIRST_HOST, relay, run } from "../ssh/driving.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { until } from "../support/wait.ts";
import { count, isRunning, logIns, PATIENT, SERVERS } from "./ssh_jobs.ts";

const numbers = (length: number): string[] => Array.from({ length }, (_, index) => String(index));

async function assertEchoes(fleet: Fleet, tasks: number, ...flags: string[]): Promise<void> {
  const args = ["-T", fleet.hosts[0], "--confirm=1", ...PATIENT, ...flags, "echo {param}"];
  const run = await fleet.astuWith({ stdin: numbers(tasks).join(" ") }, "run", ...args);
  assert.equal(run.code, 0, run.stdout + run.stderr);
  assert.deepEqual((await fleet.tasks()).map(({ stdout }) => stdout), numbers(tasks).map((n) => `${n}\n`));
}

for (const server of SERVERS) {
  Deno.test(`the tasks of one ${server} host`, async (t) => {
    await using fleet = await startFleet(1, { server });

    // This dropbear gives a command no process group, so only a connection of its own sets it apart for a kill.
    const shares = server !== "dropbear";

    await t.step("share one connection where that is safe", async () => {
      await assertEchoes(fleet, 60, "--concurrency=9");
      assert.equal(logIns(fleet) === 1, shares);
    });

    for (const user of fleet.user === "root" ? ["root", "tester"] : [fleet.user]) {
      await t.step(`are killed one by one, as ${user}`, async () => {
        await using driver = driverFor(fleet);
        const before = logIns(fleet);
        // dropbear ends a session with its shell.
        const orphan = shares ? "sleep 600 & echo $!" : "(sleep 600 & echo $!); sleep 600";
        const commands = ["sleep 600 & echo $!; wait", "echo $$; exec env -i sleep 600", orphan];
        const tasks = [...commands, ...commands, ...commands].map((command) => {
          const controller = new AbortController();
          const { promise: pid, resolve } = Promise.withResolvers<number>();
          const stdout = (chunk: Uint8Array) => resolve(Number(Buffer.from(chunk)));
          const ran = run(driver, command, { target: { ...FIRST_HOST, user }, stdout, signal: controller.signal });
          return { controller, pid, ran };
        });
        const pids = await Promise.all(tasks.map(({ pid }) => pid));
        const alive = pids.map(() => true);
        for (const batch of [[4], [2], [0, 5, 7], [1, 3, 6, 8]]) {
          for (const index of batch) tasks[index].controller.abort();
          for (const index of batch) {
            assert.partialDeepStrictEqual((await tasks[index].ran).exit, { kind: "killed", confirmed: true });
            await until(() => !isRunning(pids[index]));
            alive[index] = false;
          }
          assert.deepEqual(pids.map(isRunning), alive);
        }
        assert.equal(logIns(fleet) === before + 1, shares);
      });
    }

    await t.step("get a terminal that alters nothing", async () => {
      await using driver = driverFor(fleet);
      const stdin = ReadableStream.from([Buffer.from("a\nb")]);
      assert.equal((await run(driver, "test -t 0 && cat", { pty: true, stdin })).stdout, "a\nb");
    });
  });
}

for (const limit of [1, 3, 10]) {
  Deno.test(`many tasks stay under the default MaxStartups and MaxSessions ${limit}`, async () => {
    await using fleet = await startFleet(1, { sshdConfig: ["MaxStartups 10:30:100", `MaxSessions ${limit}`] });
    await assertEchoes(fleet, limit * 25);
  });
}

Deno.test("a key's forced command runs once for each task, and sees the command as it was given", async () => {
  await using fleet = await startFleet(1);
  const tally = `${fleet.dir}/tally`;
  const key = Deno.readTextFileSync(fleet.authorizedKeys);
  fleet.write(fleet.authorizedKeys, `command="echo $SSH_ORIGINAL_COMMAND >>${tally}" ${key}`);
  await fleet.astuWith({ stdin: "1 2 3" }, "run", "-T", fleet.hosts[0], "--confirm=1", ...PATIENT, "{param}");
  assert.deepEqual(Deno.readTextFileSync(tally).replaceAll("'", "").trim().split("\n").sort(), ["1", "2", "3"]);
});

Deno.test("a connection that went stale between tasks is replaced", async () => {
  await using fleet = await startFleet(1);
  let cutNext = false;
  await using line = relay(fleet, (piece) => cutNext ? (cutNext = false, "cut") : piece);
  await using driver = driverFor(fleet, { hostKeys: "off" });
  await Promise.all([assertRuns(driver, line.target), assertRuns(driver, line.target)]);
  cutNext = true;
  await assertRuns(driver, line.target);
  assert.equal(logIns(fleet), 2);
});

Deno.test("a host with one task keeps no connection", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["LogLevel VERBOSE"] });
  await using driver = driverFor(fleet);
  await assertRuns(driver);
  await until(() => fleet.log().includes("Disconnected from"), { timeoutMs: 4000 });
  assert.equal(count(fleet.log(), /Starting session/g), 1);
});

Deno.test("an announcement is taken out of the output wherever that is split", async () => {
  for (let size = 1; size < 50; size++) {
    const announcement = new Announcement();
    const line = announcement.echo.replace(/^echo (.*)\$\$$/, "$14711\n");
    const bytes = Buffer.from(`profile astu-${line}astu-out`);
    const pieces: Uint8Array[] = [];
    for (let at = 0; at < bytes.length; at += size) pieces.push(announcement.filter(bytes.subarray(at, at + size)));
    assert.deepEqual([String(Buffer.concat(pieces)), await announcement.pid], ["profile astu-astu-out", 4711]);
  }
});
