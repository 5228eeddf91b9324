import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { fromRoot } from "../../../scripts/root.ts";
import { sandbox } from "../../support/astu.ts";
import { filesHolding } from "../../support/files_holding.ts";

Deno.test("--env, a script and a password in the command are kept only while a resume needs them", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", "--env", "DB_PASS=plum-4471", "true");
  await box.astu("run", "--confirm=1", "true", "--password", "plum-4471", "AWS_SECRET_ACCESS_KEY=plum-4471");
  assert.deepEqual(filesHolding(box.dataDir, "plum-4471"), []);
  assert.match((await box.astu("sql", "SELECT command FROM jobs")).stdout, /true --password \*\*\* AWS_\w+=\*\*\*/);

  box.write("s.sh", '# plum-4471\n[ -e mended ] || [ "$1" = b ] && echo "$V $3" > got\n');
  const words = ["--json", "--confirm=1", "--canary=1", "--env=V=plum-4471", "--script", "s.sh"];
  const stopped = await box.astuWith({ stdin: "a b" }, "run", ...words, "--", "{param}", "--token", "plum-4471");
  const kept = `jobs/${JSON.parse(stopped.stdout).data.job_id}.options`;
  assert.deepEqual(filesHolding(box.dataDir, "plum-4471"), [kept]);
  assert.equal(Deno.statSync(`${box.dataDir}/${kept}`).mode & 0o777, 0o600);
  await box.astu("resume", "--confirm=1");
  assert.equal(Deno.readTextFileSync(`${box.dir}/got`), "plum-4471 plum-4471\n");
  assert.deepEqual(filesHolding(box.dataDir, "plum-4471"), [kept]);
  box.write("mended", "");
  await box.astu("resume", "--include-failed", "--confirm=1");
  assert.deepEqual(filesHolding(box.dataDir, "plum-4471"), []);
});

// 0.1.0 made this database: one job that ended, and one with a script that stopped at its canary.
Deno.test("a database of 0.1.0 loses its secrets, and none of its jobs", async () => {
  await using box = await sandbox();
  box.write(`${box.dataDir}/astu.db`, gunzipSync(Deno.readFileSync(fromRoot("tests/fixtures/0.1.0/astu.db.gz"))));
  box.write(`${box.dataDir}/logs/old.log`, "2026-01-01 INFO  cli: command line: astu run 'db --password kiwi-5530'\n");
  const holders = () =>
    ["fig-1188", "kiwi-5530", "plum-4471", "pear-9902"].map((text) => filesHolding(box.dataDir, text));
  assert.ok(holders().every((files) => files.includes("astu.db")));

  const [stopped, ended] = (await box.json("jobs")).data.jobs;
  assert.deepEqual([stopped.state, ended.command], ["stopped", "echo done; true --password ***"]);
  const kept = [`jobs/${stopped.job_id}.options`];
  assert.deepEqual(holders(), [[], [], kept, kept]);
  assert.equal((await box.astu("output", "--raw", "-j", ended.job_id)).stdout, "done\n");
  const resumed = await box.json("resume", "--confirm=1", "--show=output");
  assert.deepEqual(resumed.data.tasks.map(({ stdout }) => stdout), ["", "plum-4471 b\n"]);
  // Its canary is failed still, and --include-failed could run it.
  assert.deepEqual(filesHolding(box.dataDir, "pear-9902"), kept);
  box.write("late", "lime-7345");
  await box.astu("run", "--confirm=1", "head -c 6000000 /dev/urandom; cat late; head -c 1000000 /dev/urandom");
  assert.equal((await box.astu("output", "--raw")).bytes.length, 7_000_009);
  assert.match(filesHolding(box.dataDir, "lime-7345").join(), /^outputs\//);
  await box.astu("gc", "--before=0s");
  assert.deepEqual(filesHolding(box.dataDir, "lime-7345"), []);
  assert.deepEqual(filesHolding(box.dataDir, "pear-9902"), []);
});
