import assert from "node:assert/strict";
import { sandbox } from "../../support/astu.ts";
import { openTerminal } from "../../support/terminal.ts";
import { together } from "../../support/wait.ts";

Deno.test("a name stands for the newest job that has it, here and after an import", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", "echo unnamed");
  assert.doesNotMatch((await box.astu("jobs")).stdout, /\bname\b/);
  await box.astu("run", "--confirm=1", "--name", "v1.2-check", "echo old");
  const { stderr } = await box.astu("run", "--confirm=1", "--name", "v1.2-check", "echo new; exit 1");
  assert.match(stderr, /^ +name +v1\.2-check$/m);
  assert.match(stderr, /, job \S+ \(v1\.2-check\)$/m);
  await box.astu("ping", "--confirm=1", "--name", "alive");

  const said = async (job) => (await box.astu("output", "--raw", "-j", job)).stdout;
  const references = ["V1.2-Check", "prev", "last~1", "last~2", "last~3"];
  assert.deepEqual(await Promise.all(references.map(said)), ["new\n", "new\n", "new\n", "old\n", "unnamed\n"]);
  await together(["last~4", "v1.2"], async (job) => {
    assert.equal((await box.json("freq", "-j", job)).error.code, "JOB_NOT_FOUND");
  });
  await together(["job:v1.2-check?status=failed,lost&sent=true", "job:last~2", "job:last~1?exitcode=1"], async (to) => {
    assert.equal((await box.json("lookup", "-T", to)).data.targets.length, 1);
  });
  assert.equal((await box.json("diff", "-j", "last~2", "-j", "v1.2-check")).data.change_count, 1);
  const names = ["alive", "v1.2-check", "v1.2-check", null];
  assert.deepEqual((await box.json("jobs")).data.jobs.map(({ name }) => name), names);
  assert.match((await box.astu("jobs")).stdout, /job_id +\| name [^]*\| alive /);
  assert.match((await box.astu("jobs", "-o", "csv")).stdout, /^job_id,.*,name\r?\n.*,alive\r?\n/);
  assert.match((await box.astu("sql", "SELECT job_name FROM jobs WHERE latest")).stdout, /alive/);

  box.write("job.jsonl", (await box.astu("export", "-j", "v1.2-check")).stdout);
  await box.astu("import", "--data-dir", "other", "job.jsonl");
  assert.equal((await box.astu("output", "--data-dir", "other", "--raw", "-j", "v1.2-check")).stdout, "new\n");
});

Deno.test("a short name may be all hex, and wins over part of an ID", async () => {
  await using box = await sandbox();
  const end = (await box.json("run", "--confirm=1", "--name=db", "echo db")).data.job_id.slice(-5);
  await box.astu("run", "--confirm=1", `--name=${end}`, "echo named");
  assert.equal((await box.astu("output", "--raw", "-j", "db")).stdout, "db\n");
  assert.equal((await box.astu("output", "--raw", "-j", end)).stdout, "named\n");
});

Deno.test("a project's run has a name too", async () => {
  await using box = await sandbox();
  box.write(".astu.yaml", "tasks: { greet: { run: echo hello } }\n");
  const { code, stderr } = await box.astu("project", "greet", "--local", "--name", "greeting");
  assert.equal(code, 0, stderr);
  assert.equal((await box.astu("output", "--raw", "-j", "greeting")).stdout, "hello\n");
});

Deno.test("a name that could mean another job is refused", async () => {
  await using box = await sandbox();
  await together(["facade", "2024-01", "LAST", "prev", "last~2", "a b", ""], async (name) => {
    const { code, stderr } = await box.astu("run", "--confirm=1", `--name=${name}`, "true");
    assert.equal(code, 2);
    assert.match(stderr, /cannot be a job's name/);
  });
  assert.deepEqual((await box.json("jobs")).data.jobs, []);
});

Deno.test("at a terminal, prev counts its own jobs, and then those from before them", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", "echo before");
  const script = `"$@" run --confirm=1 'echo first' < /dev/null > /dev/null 2>&1
    echo ready; read go
    "$@" run --confirm=1 'echo second' < /dev/null > /dev/null 2>&1
    for job in last prev last~2; do "$@" output --raw -j $job; done > said`;
  await using terminal = await openTerminal(box, ["sh", "-c", script, "sh", ...box.command]);
  await terminal.waitFor(/ready/);
  await box.astu("run", "--confirm=1", "echo cron");
  await terminal.press("Enter");
  assert.equal(await terminal.exitCode(), 0);
  assert.equal(Deno.readTextFileSync(`${box.dir}/said`), "second\nfirst\nbefore\n");
});
