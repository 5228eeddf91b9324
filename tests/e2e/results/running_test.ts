import assert from "node:assert/strict";
import { sandbox } from "../../support/astu.ts";
import { filesHolding } from "../../support/files_holding.ts";
import { until } from "../../support/wait.ts";

Deno.test("a running task's output shows so far, is no answer, outlives a kill, and is erased by gc", async () => {
  await using box = await sandbox();
  box.write("note", "quince lantern\n");
  const command = "cat note; echo careful >&2; while [ -e note ]; do sleep 0.1; done";
  const child = box.start([...box.command, "run", "--confirm=1", "--name", "slow", command]);
  const task = await until(async () =>
    (await box.json("output")).data?.tasks?.find(({ stdout, stderr }) => stdout && stderr)
  );
  assert.partialDeepStrictEqual(task, { status: "running", stdout: "quince lantern\n", stderr: "careful\n" });
  assert.match((await box.astu("output", "stdout")).stdout, /quince lantern.*\(running\)/);
  assert.match((await box.astu("output", "stdout", "-o", "csv")).stdout, /running,true,"quince lantern/);
  const raw = await box.astu("output", "--raw", "-j", "slow");
  assert.deepEqual([raw.code, raw.stdout], [0, "quince lantern\n"]);
  assert.match(raw.stderr, /still runs on .*output so far/);
  assert.equal((await box.tasks("--contains", "lantern")).length, 1);
  assert.match((await box.astu("output", "--contains", "done")).stderr, /leaves out .*not read to its end/);
  for (const asked of [["freq"], ["freq", "--by-line"], ["diff"], ["sql", "SELECT stdout FROM outputs"]]) {
    const { code, stdout } = await box.astu(...asked);
    assert.deepEqual([asked, code, stdout.includes("quince")], [asked, 0, false]);
  }
  for (const jobs of [[], ["-j", "slow", "-j", "slow"]]) {
    const { data } = await box.json("diff", ...jobs);
    assert.deepEqual([data.running.count, data.not_run.count], [1, 0]);
  }
  assert.match((await box.astu("lookup", "-T", "job:slow?status=failed")).stderr, /still running, so .* last seen/);
  const again = () => box.json("run", "--confirm=1", "--name", "Slow", "true");
  assert.match((await again()).error.message, /has the name "Slow", and is still running/);

  child.kill("SIGKILL");
  Deno.removeSync(`${box.dir}/note`);
  await child.output();
  assert.equal((await again()).success, true);
  box.write("job.jsonl", (await box.astu("export", "-j", "prev")).stdout);
  await box.astu("import", "--data-dir", "other", "job.jsonl");
  for (const flags of [["-j", "prev"], ["--data-dir", "other"]]) {
    assert.partialDeepStrictEqual(await box.tasks(...flags), [{ status: "lost", stdout: "quince lantern\n" }]);
  }
  assert.notDeepEqual(filesHolding(box.dataDir, "quince"), []);
  await box.astu("gc", "--before", "0");
  assert.deepEqual(filesHolding(box.dataDir, "quince"), []);
});
