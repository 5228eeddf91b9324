import assert from "node:assert/strict";
import { startFleet } from "../../support/fleet.ts";
import { counted, everyHost, statuses, tally } from "../../support/tally.ts";
import { until } from "../../support/wait.ts";

Deno.test("a rollout stops at an unreachable host, and resume takes up the rest", async () => {
  await using fleet = await startFleet(3);
  const [a, b, c] = fleet.hosts;
  const run = await fleet.astu(
    "run",
    "-T",
    `${a},127.0.0.1:1,${b},${c}`,
    "--confirm=4",
    "--concurrency=1",
    "--fail-fast",
    counted(fleet),
  );
  assert.equal(run.code, 3);
  assert.match(run.stderr, /stops +at the first failure[^]*rollout stopped[^]*astu resume/);
  assert.equal(await statuses(fleet), "complete failed canceled canceled");
  assert.equal((await fleet.astu("resume", "--confirm=4")).code, 2);
  const { data } = await fleet.json("resume", "--confirm=2");
  assert.deepEqual(data.counts, { complete: 3, failed: 1, canceled: 0, lost: 0 });
  assert.deepEqual(tally(fleet), fleet.hosts);
});

Deno.test("no other task starts unless every canary completes", async () => {
  await using fleet = await startFleet(5);
  const run = await fleet.astu(
    "run",
    ...everyHost(fleet),
    "--canary=2",
    "--max-failures=4",
    `${counted(fleet)} sleep 0.$n; [ $n != 2 ]`,
  );
  assert.equal(run.code, 1);
  assert.match(run.stderr, /canary +2 tasks must complete first: 127.0.1.\[1-2\]/);
  assert.equal(await statuses(fleet), "complete failed canceled canceled canceled");
  assert.equal(tally(fleet).length, 2);
});

Deno.test("each wave ends, and the delay passes, before the next starts", async () => {
  await using fleet = await startFleet(6);
  await fleet.astu(
    "run",
    ...everyHost(fleet),
    "--canary=1",
    "--batch=40%",
    "--batch-delay=300ms",
    // The first of a wave waits for the second to start, so the two must run together.
    `${counted(fleet)} case $n in 2|4) until grep -qx 127.0.1.$((n + 1)) ${fleet.dir}/tally; do sleep 0.05; done; esac`,
  );
  const tasks = (await fleet.json("trace")).data.tasks.sort((a, b) => a.task_id - b.task_id);
  const start = (id) => Date.parse(tasks[id - 1].phases[0].started_at);
  const end = (id) => Date.parse(tasks[id - 1].phases[3].started_at) + tasks[id - 1].phases[3].duration_ms;
  for (const [last, next] of [[1, 2], [2, 4], [3, 4], [5, 6]]) {
    assert.ok(start(next) >= end(last) + 295, `${last}, ${next}`);
  }
  assert.equal(await statuses(fleet), Array(6).fill("complete").join(" "));
});

Deno.test("nothing new starts once more than so many have failed", async () => {
  await using fleet = await startFleet(5);
  for (const limit of ["2", "59%"]) {
    await fleet.astu("run", ...everyHost(fleet), "--concurrency=1", `--max-failures=${limit}`, "false");
    assert.equal(await statuses(fleet), "failed failed failed canceled canceled");
  }
});

Deno.test("a retry reaches a host that comes up, and never sends a command twice", async () => {
  await using fleet = await startFleet(1);
  using door = Deno.listen({ hostname: "127.0.1.1", port: 0 });
  let knocks = 0;
  (async () => {
    for await (const client of door) {
      if (++knocks <= 2) client.close();
      else {
        const server = await Deno.connect({ hostname: "127.0.1.1", port: fleet.port });
        client.readable.pipeTo(server.writable).catch(() => {});
        server.readable.pipeTo(client.writable).catch(() => {});
      }
    }
  })().catch(() => {});
  const flags = ["run", "-T", `127.0.1.1:${door.addr.port}`, "--confirm=1", "--host-keys=off", "--retries=4"];
  assert.equal((await fleet.astu(...flags, `${counted(fleet)} exit 7`)).code, 1);
  assert.deepEqual([knocks, tally(fleet).length], [3, 1]);

  // The command ends the server's process for its own connection.
  assert.equal((await fleet.astu(...flags, `${counted(fleet)} echo begun; sleep 0.3; kill -9 $PPID`)).code, 3);
  assert.partialDeepStrictEqual(await fleet.tasks(), [{
    status: "lost",
    sent: true,
    exitcode: null,
    stdout: "begun\n",
  }]);
  assert.deepEqual([knocks, tally(fleet).length], [4, 2]);
});

Deno.test("a command that never ends is killed when it settles, and every view says why", async () => {
  await using fleet = await startFleet(2);
  const command = `${
    counted(fleet)
  } echo $$ >> ${fleet.dir}/pids; while :; do echo tick; sleep $([ $n = 1 ] && echo 60 || echo 0.1); done`;
  const run = await fleet.astu("run", ...everyHost(fleet), "--wait-stable", "--wait-stable-max-wait=5s", command);
  assert.equal(run.code, 0);
  assert.match(run.stderr, /1 task ended by stable[^]*1 task ended by max-wait/);
  assert.partialDeepStrictEqual(await fleet.tasks(), [
    { status: "complete", exitcode: null, error: null, ended_by: "stable", stdout: "tick\n" },
    { status: "complete", exitcode: null, error: null, ended_by: "max-wait" },
  ]);
  for (const view of ["output", "freq", "tasks", "trace"]) {
    for (const format of ["text", "csv"]) {
      const { stdout } = await fleet.astu(view, "-o", format);
      assert.ok(stdout.includes("stable") && stdout.includes("max-wait"), `${view} as ${format}`);
    }
  }
  const pids = Deno.readTextFileSync(`${fleet.dir}/pids`).trim().split("\n");
  await until(async () =>
    (await fleet.exec(["sh", "-c", pids.map((pid) => `kill -0 ${pid}`).join(" || ")])).code !== 0
  );

  const plan = async (...flags) => (await fleet.astu("run", "--dry-run", ...flags, "true")).stderr;
  assert.match(await plan("--wait-stable", "--wait-stable-max-wait=2m"), /timeout +2m30s/);
  assert.match(
    await plan("--wait-stable-tolerance=low", "--wait-stable-max-wait=0"),
    /timeout +none[^]*quiet for 500ms\n/,
  );
});

Deno.test("a command that had failed before its children settled has failed", async () => {
  await using fleet = await startFleet(1);
  const run = await fleet.astu("run", "-T", "web1,local:", "--confirm=2", "--wait-stable", "sleep 60 & exit 7");
  assert.equal(run.code, 1);
  assert.deepEqual((await fleet.tasks()).map((task) => [task.status, task.exitcode]), [["failed", 7], ["failed", 7]]);
});

Deno.test("a command that says nothing has not settled, and at the maximum wait has timed out", async () => {
  await using fleet = await startFleet(1);
  const settle = ["--wait-stable-tolerance=100ms", "--wait-stable-max-wait=1s"];
  const run = await fleet.astu("run", "-T", "web1,local:", "--confirm=2", ...settle, "sleep 60");
  assert.equal(run.code, 3);
  const timedOut = { status: "failed", error: "timed out after 1s with no output", error_code: "TIMEOUT" };
  assert.partialDeepStrictEqual(await fleet.tasks(), [timedOut, timedOut]);
});

Deno.test("a limit on failures alone starts with one task, and widens as tasks succeed", async () => {
  await using fleet = await startFleet(30);
  const stopped = await fleet.astu("run", ...everyHost(fleet), "--fail-fast", `${counted(fleet)} exit 1`);
  assert.match(stopped.stderr, /concurrency +1, and one more for each success, up to 256/);
  assert.deepEqual(tally(fleet), ["127.0.1.1"]);

  fleet.write("tally", "");
  await fleet.astu("run", ...everyHost(fleet), "--max-failures=2", `${counted(fleet)} exit 1`);
  assert.equal(tally(fleet).length, 3);

  // After three successes, four run at once: each of these ends only when the last of them has begun.
  fleet.write("tally", "");
  const together = `[ $n -le 3 ] || { until [ $(wc -l <${fleet.dir}/tally) -ge 7 ]; do sleep 0.05; done; exit 1; }`;
  assert.equal((await fleet.astu("run", ...everyHost(fleet), "--fail-fast", `${counted(fleet)} ${together}`)).code, 1);
  assert.equal(tally(fleet).length, 7);
});
