import assert from "node:assert/strict";
import { parse } from "csv-parse/sync";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";

Deno.test("the result commands answer for one job", async (t) => {
  await using fleet = await startFleet(10);
  const command = "set -- $SSH_CONNECTION; n=${3##*.}; [ $n -le 6 ] && echo foo || echo bar; [ $n != 10 ]";
  const { data: { job_id } } = await fleet.json("run", "-T", fleet.hosts.join(), "--confirm=10", command);
  const text = async (...args) => (await fleet.astu(...args)).stdout;

  await t.step("freq is a table for each field", async () => {
    assert.equal(
      await text("freq"),
      `stdout
| value | count | pct |
|-------|-------|-----|
| foo   | 6     | 60% |
| bar   | 4     | 40% |

stderr
| value | count | pct  |
|-------|-------|------|
|       | 10    | 100% |

exitcode
| value | count | pct |
|-------|-------|-----|
| 0     | 9     | 90% |
| 1     | 1     | 10% |

error-freq
(no rows)
`,
    );
  });

  await t.step("a share is of the whole job, under a filter too", async () => {
    assert.match(
      await text("f", "stdout", "--contains", "ba", "--who"),
      /\| bar +\| 4 +\| 40% \| 127.0.1.\[7-10\] \|\n$/,
    );
    assert.deepEqual((await fleet.json("freq", "stdout", "exitcode", "-T", "127.0.1.[6-7]")).data, {
      job_id,
      task_count: 10,
      stdout: [{ value: "foo\n", count: 1, pct: 10, who: "127.0.1.6" }, {
        value: "bar\n",
        count: 1,
        pct: 10,
        who: "127.0.1.7",
      }],
      exitcode: [{ value: 0, count: 2, pct: 20, who: "127.0.1.[6-7]" }],
    });
  });

  await t.step("filters combine, and --contains is literal", async () => {
    const ids = async (...flags) => (await fleet.tasks(...flags)).map((task) => task.task_id);
    assert.deepEqual(await ids("--contains", "bar", "--status", "complete"), [7, 8, 9]);
    assert.deepEqual(await ids("-T", "ip://127.0.1.2", "-T", "127.0.1.8/31"), [2, 8, 9]);
    assert.deepEqual(await ids("-T", `${fleet.user}@127.0.1.3:${fleet.port}`, "-T", "nobody@127.0.1.4"), [3]);
    for (const pattern of ["b.r", "%", "BAR", "' OR 1 --"]) assert.deepEqual(await ids("--contains", pattern), []);
  });

  await t.step("rows come as CSV and JSON Lines", async () => {
    assert.equal(
      await text("tasks", "--status=failed", "-o", "csv"),
      "task_id,target,status\n10,ip://127.0.1.10,failed\n",
    );
    assert.partialDeepStrictEqual(parse(await text("output", "-o", "csv"), { columns: true })[9], {
      stdout: "bar\n",
      exitcode: "1",
    });
    const lines = (await text("freq", "-o", "jsonl")).trim().split("\n").map((line) => JSON.parse(line));
    assert.deepEqual(lines.map(({ field, count }) => `${field} ${count}`), [
      "stdout 6",
      "stdout 4",
      "stderr 10",
      "exitcode 9",
      "exitcode 1",
    ]);
  });

  await t.step("trace has each phase, slowest task first", async () => {
    const { tasks } = (await fleet.json("trace")).data;
    assert.deepEqual(tasks[0].phases.map(({ phase }) => phase), ["connect", "handshake", "auth", "exec"]);
    assert.match(tasks[0].phases[0].started_at, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z$/);
    const micros = (time) => Date.parse(time) * 1000 + Number(time.slice(-4, -1));
    const spans = tasks.map(({ phases }) =>
      micros(phases[3].started_at) - micros(phases[0].started_at) + Math.round(phases[3].duration_ms * 1000)
    );
    assert.deepEqual(spans, spans.toSorted((a, b) => b - a));
    assert.match(await text("trace", "--limit=2"), /median \| p95 +\| max[^]*handshake .*█[^]*8 faster tasks/);
  });

  await t.step("--out-dir writes a file for each task, and overwrites none", async () => {
    assert.equal((await fleet.astu("output", "stdout", "--out-dir", "out")).code, 0);
    assert.equal([...Deno.readDirSync(`${fleet.dir}/out`)].length, 10);
    assert.equal(Deno.readTextFileSync(`${fleet.dir}/out/127.0.1.7.7.stdout`), "bar\n");
    assert.equal((await fleet.astu("output", "stdout", "--out-dir", "out")).code, 2);
  });

  await t.step("a job is picked by either end of its ID", async () => {
    await fleet.astu("run", "--confirm=1", "true");
    assert.match(await text("tasks"), /local:\/\/localhost \| complete/);
    for (const part of [job_id.slice(0, 13), job_id.slice(-6)]) {
      assert.equal((await fleet.tasks("-j", part)).length, 10);
    }
    for (const part of ["0", "zz"]) assert.equal((await fleet.json("freq", "-j", part)).error.code, "JOB_NOT_FOUND");
    assert.match(
      await text("jobs"),
      /\| \d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{6} \| true +\| 1 +\| complete .*\n.*\| 10 +\| failed +\| 9 complete, 1 failed \|\n$/,
    );
  });
});

Deno.test("a task that never ran is counted apart, and has exit code -1", async () => {
  await using box = await sandbox();
  await box.astu("run", "-T", "local:,gone.test", "--confirm=2", "echo hi");
  const { data } = await box.json("freq");
  const values = (field) => data[field].map(({ value, pct }) => [value, pct]);
  assert.deepEqual(values("stdout"), [["hi\n", 50]]);
  assert.deepEqual(values("not_run"), [["failed", 50]]);
  assert.deepEqual(values("exitcode"), [[0, 50], [-1, 50]]);
  assert.deepEqual(values("error"), [["name does not resolve", 50]]);
});

Deno.test("a target's text stays text, and a reader may go away", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", String.raw`printf 'a|b\n\033[2Jc\0d\n\n'; seq 200000 >&2`);
  assert.match((await box.astu("output", "stdout")).stdout, /\| a\\\|b\\n\\x1b\[2Jc\\x00d\\n \|\n$/);
  const piped = await box.exec(["bash", "-c", 'set -o pipefail; "$@" | head -1', "sh", ...box.command, "output"]);
  assert.deepEqual([piped.code, piped.stdout, piped.stderr], [0, "stdout\n", ""]);
});
