import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { COMMANDS } from "../../src/cli/command_table.ts";
import { sandbox } from "../support/astu.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("help lists the commands in groups, each shows examples, and neither makes a data folder", async () => {
  await using box = await sandbox();
  assert.match(
    (await box.astu("help", "commands")).stdout,
    /Action commands:[^]*run[^]*Result commands:[^]*Other commands:/,
  );
  for (const { name } of COMMANDS) {
    const help = await box.astu(...name.split(" "), "-h");
    assert.equal(help.code, 0);
    assert.match(help.stdout, new RegExp(`Examples:\\n[^]*astu ${name}`));
  }
  assert.match((await box.astu("--version")).stdout, /^astu \d+\.\d+\.\d+\n$/);
  const bare = await box.astu();
  assert.deepEqual([bare.code, /Try 'astu demo'/.test(bare.stderr)], [2, true]);
  const brief = (await box.astu("--help")).stdout.split("\n");
  assert.ok(brief.length <= 24 && brief.every(({ length }) => length <= 80), brief.join("\n"));
  assert.match((await box.astu("run", "--help")).stdout, /Also spelled.*\n\nCommon flags:\n +-T, --target/);
  assert.match((await box.astu("help", "targets")).stdout, /k8s:shop/);
  assert.match((await box.astu("help", "settings")).stdout, /no-update-check/);
  assert.equal((await box.astu("help", "toString")).code, 2);
  assert.equal(existsSync(box.dataDir), false);
});

Deno.test("a wrong word is refused with the nearest right one", async () => {
  await using box = await sandbox();
  const cases = [
    [["rnu", "true"], /Did you mean run\?/],
    [["hosts", "lsit"], /Did you mean list\?/],
    [["updates"], /Updates commands:[^]*updates dry-run/],
    [["run", "--confrim=1", "true"], /Did you mean --confirm\?/],
    [["run", "-confirm=1", "true"], /Did you mean --confirm\?/],
    [["run", "-t", "web1", "true"], /Did you mean -T\?/],
    [["freq", "stdot"], /Did you mean stdout\?/],
    [["tasks", "--status", "faild"], /Did you mean failed\?/],
    [["jobs", "-o", "jsn"], /Did you mean json\?/],
    [["run", "--timeout", "soon", "true"], /--timeout: "soon" is not a duration/],
    [["run", "--concurrency=0", "true"], /1 or more/],
    [["run", "-T", "--confirm=1", "true"], /-T needs a value/],
    [["run", "--dry-run=no", "true"], /takes no value/],
    [["run", "--confirm=1"], /no command to run/],
    [["ping", "web1"], /Targets go after -T/],
    [["-T", "web1", "ping"], /own flags go after its name/],
  ];
  for (const [args, message] of cases) {
    const { code, stdout, stderr } = await box.astu(...args);
    assert.deepEqual([code, stdout], [2, ""], args.join(" "));
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /\n\s+at /);
  }
});

Deno.test("under JSON, a refusal is one document too, wherever the flag stands", async () => {
  await using box = await sandbox();
  for (
    const args of [["--json", "nope"], ["nope", "--json"], ["freq", "--nope", "-o=json"], ["run", "ls", "-ojson", "-l"]]
  ) {
    const { success, data, error } = JSON.parse((await box.astu(...args)).stdout);
    assert.deepEqual([success, data, Object.keys(error)], [false, {}, ["code", "message", "suggestion", "details"]]);
    assert.equal(error.code, "USAGE");
  }
  assert.equal((await box.json("freq")).error.code, "JOB_NOT_FOUND");
});

Deno.test("flags end at the command's first word, and one of astu's after it is refused", async () => {
  await using box = await sandbox();
  const sent = async (...args) => (await box.json("run", "--dry-run", ...args)).data.tasks?.[0].command;
  assert.equal(await sent("uname", "-r"), "uname -r");
  assert.equal(await sent("-T", "local:", "df", "-Th", "/"), "df -Th /");
  assert.equal(await sent("--", "ls", "-l", "--json"), "ls -l --json");
  assert.equal(await sent("ls -l", "--timeout", "5"), "ls -l");
  assert.equal(await sent("echo a", "b"), "echo a b");
  for (
    const words of [["df", "-h"], ["reboot", "-Tdb"], ["-T", "local:", "reboot", "-Tweb1"], ["reboot", "--confirm=1"], [
      "echo a",
      "-q",
      "b",
    ]]
  ) {
    assert.equal(await sent(...words), undefined, words.join(" "));
  }
  const { code, stderr } = await box.astu("run", "reboot", "-f", "hosts");
  assert.equal(code, 2);
  assert.match(stderr, /astu run -f hosts -- reboot\n.*astu run -- reboot -f hosts\n/);
});

Deno.test("the data folder is private, and each run has a log that opens with its surroundings", async () => {
  await using box = await sandbox();
  const { data } = await box.json("run", "--confirm=1", "true");
  assert.match(data.job_id, /^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
  assert.equal(Deno.statSync(box.dataDir).mode & 0o777, 0o700);
  assert.equal(Deno.statSync(`${box.dataDir}/astu.db`).mode & 0o777, 0o600);
  assert.equal(Deno.readLinkSync(`${box.dataDir}/logs/latest.log`), `${data.job_id}.log`);
  assert.match(
    Deno.readTextFileSync(`${box.dataDir}/logs/latest.log`),
    /command line: astu -o json run.*\n.*processors: \d+, worker threads: \d+\n.*limits: .*\d.*\n.*stdin false, stdout false/,
  );
  await box.astu("jobs");
  assert.equal((await box.json("tasks")).data.job_id, data.job_id);

  await box.astuWith({ env: { ASTU_DATA_DIR: undefined, XDG_DATA_HOME: box.dir, ASTU_LOG: "off" } }, "jobs");
  assert.deepEqual([existsSync(`${box.dir}/astu/astu.db`), existsSync(`${box.dir}/astu/logs`)], [true, false]);
});

Deno.test("no log keeps a secret, and nor does the list of jobs", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", "true token=plum-4471");
  await box.astu("run", "--dry-run", "--env", "A=plum", "--env=B=plum", "true", "password=correct plum");
  const refused = await box.astu("run", "-T", "ssh://ops:plum-4471@fern1", "--confirm=1", "true");
  assert.equal(refused.code, 2);
  assert.doesNotMatch(refused.stdout + refused.stderr, /plum/);
  const logs = [...Deno.readDirSync(`${box.dataDir}/logs`)];
  assert.equal(logs.length, 4);
  for (const { name } of logs) assert.doesNotMatch(Deno.readTextFileSync(`${box.dataDir}/logs/${name}`), /plum/);
  assert.deepEqual((await box.json("jobs")).data.jobs.map((job) => job.command), ["true token=***"]);
});

Deno.test("a database from a newer astu is refused and left untouched, and so is a file that is none", async () => {
  await using box = await sandbox();
  const path = box.write("new/astu.db", "");
  const database = new DatabaseSync(path);
  database.exec("CREATE TABLE future (x); PRAGMA user_version = 9999");
  database.close();
  const before = Deno.readFileSync(path);
  const newer = await box.astu("--data-dir", "new", "run", "--confirm=1", "touch ran");
  assert.equal(newer.code, 2);
  assert.match(newer.stderr, /newer astu/);
  assert.deepEqual(Deno.readFileSync(path), before);

  box.write("junk/astu.db", "this is not a database, though it is long enough to have a header");
  const junk = await box.json("--data-dir=junk", "run", "--confirm=1", "touch ran");
  assert.partialDeepStrictEqual(junk.error, { code: "STORE_FAILED" });
  assert.equal(existsSync(`${box.dir}/ran`), false);
});

Deno.test("several processes can make and use one folder at once", async () => {
  await using box = await sandbox();
  const runs = await Promise.all([1, 2, 3, 4, 5].map((n) => box.astu("run", "--confirm=1", `echo ${n}`)));
  assert.deepEqual(runs.map(({ code }) => code), [0, 0, 0, 0, 0]);
  assert.equal((await box.json("jobs")).data.jobs.length, 5);
});

Deno.test("help shows the command's own defaults", async () => {
  await using box = await sandbox();
  const cases = [
    ["run", "timeout", "30s"],
    ["push", "timeout", "1h"],
    ["pull", "timeout", "1h"],
    ["updates run", "timeout", "2h"],
    ["updates run", "concurrency", "1,"],
    ["updates dry-run", "target", "with no target flag, the whole inventory"],
  ];
  for (const [command, flag, usual] of cases) {
    const help = (await box.astu(...command.split(" "), "--help")).stdout.replace(/\s+/g, " ");
    assert.equal(new RegExp(`--${flag} [A-Z]+ .*?\\[default: (.{${usual.length}})`).exec(help)?.[1], usual, command);
  }
});

Deno.test("a job with no failure shows no table of errors at a terminal, and an empty one in a pipe", async () => {
  await using box = await sandbox();
  await using tty = await openTerminal(box, [...box.command, "run", "--confirm=1", "true"]);
  assert.doesNotMatch(await tty.waitFor(/1 complete, 0 failed/), /no rows/);
  assert.match((await box.astu("run", "--confirm=1", "true")).stdout, /no rows/);
});
