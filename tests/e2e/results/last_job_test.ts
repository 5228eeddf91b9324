import assert from "node:assert/strict";
import { sandbox } from "../../support/astu.ts";
import { openTerminal } from "../../support/terminal.ts";

Deno.test("at a terminal that has run a job, last is that job, and a newer one is pointed out", async () => {
  await using box = await sandbox();
  const script = `"$@" run --confirm=1 'echo mine; exit 1' < /dev/null > /dev/null 2>&1
    echo ready; read go
    "$@" output --raw > raw 2> warning
    "$@" sql -o csv 'SELECT command FROM jobs WHERE latest' > sql
    "$@" lookup -T 'job:last?status=failed'`;
  await using terminal = await openTerminal(box, ["sh", "-c", script, "sh", ...box.command]);
  await terminal.waitFor(/ready/);
  const { data } = await box.json("run", "--confirm=1", "echo cron");
  await terminal.press("Enter");
  assert.equal(await terminal.exitCode(), 0);
  const read = (name) => Deno.readTextFileSync(`${box.dir}/${name}`);
  assert.equal(read("raw"), "mine\n");
  assert.match(read("warning"), new RegExp(`job ${data.job_id} is newer`));
  assert.match(read("sql"), /echo mine/);

  await using another = await openTerminal(box, [...box.command, "output", "--raw"]);
  await another.exitCode();
  assert.equal(await another.screen(), "cron");
});

Deno.test("a stopped rollout shows as stopped, and a later job does not hide it from resume", async () => {
  await using box = await sandbox();
  const stopped = await box.astuWith({ stdin: "1 0 0" }, "run", "--json", "--confirm=1", "--canary=1", "exit {param}");
  const id = JSON.parse(stopped.stdout).data.job_id;
  assert.ok(stopped.stderr.includes(`'astu resume -j ${id}'`), stopped.stderr);
  const { data } = await box.json("freq", "stdout");
  assert.partialDeepStrictEqual(data, {
    stdout: [{ value: "", count: 1 }],
    not_run: [{ value: "canceled", count: 2 }],
  });

  await box.astu("run", "--confirm=1", "true");
  assert.partialDeepStrictEqual((await box.json("jobs")).data.jobs, [
    { state: "complete", counts: { complete: 1 } },
    { state: "stopped", counts: { failed: 1, canceled: 2 } },
  ]);
  const refused = await box.astu("resume", "--confirm=1");
  assert.equal(refused.code, 2);
  assert.ok(refused.stderr.includes(`astu resume -j ${id}  # 2 tasks left of: exit {param}`), refused.stderr);
  assert.equal((await box.json("resume", "-j", id, "--confirm=1")).data.counts.complete, 2);
});
