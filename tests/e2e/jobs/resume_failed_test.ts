import assert from "node:assert/strict";
import { Astu } from "../../../src/mod.ts";
import { filesHolding } from "../../support/files_holding.ts";
import { startFleet } from "../../support/fleet.ts";

const statuses = async (fleet) => (await fleet.tasks()).map(({ status }) => status).join();
const sql = async (fleet, query, ...flags) =>
  (await fleet.astu("sql", "-o", "csv", ...flags, query)).stdout.replaceAll("\r", "");

Deno.test("a mended host completes the job, and its failure stays in the history", async () => {
  await using fleet = await startFleet(0);
  fleet.write("hosts.csv", "host,rack\nweb1,a\nweb2,b\nweb3,a\n");
  const command = `[ -e ${fleet.dir}/ok-{host} ] && echo $WORD || { printf 'broken {host}'; exit 7; }`;
  await fleet.astu("run", "-f", "hosts.csv", "--confirm=3", "--env=WORD=sesame", command);
  const resume = (...flags) => fleet.astu("resume", "--include-failed", ...flags);
  assert.match((await resume("-x", "wbe2", "--confirm=3")).stderr, /-x wbe2 is no target of job/);
  assert.match((await resume("--batch-by=row", "--confirm=3")).stderr, /no value of row/);

  const before = await fleet.tasks();
  const { stderr } = await resume("--canary=1", "--batch-by=rack", "--confirm=3");
  assert.match(stderr, /3 commands ran and failed, and will run again[^]*a canary failed/);
  assert.deepEqual(await fleet.tasks(), before);
  assert.equal(await sql(fleet, "SELECT host, attempt FROM attempts"), "host,attempt\nweb1,1\n");

  for (const host of ["web1", "web2", "web3"]) fleet.write(`ok-${host}`, "");
  assert.match((await resume("-x", "web2", "--confirm=2")).stderr, /rack, one at a time: a\n/);
  assert.equal(await statuses(fleet), "complete,failed,complete");
  assert.equal((await resume("-T", "web2", "--confirm=1")).code, 0);
  assert.equal((await fleet.tasks())[1].stdout, "sesame\n");
  assert.deepEqual((await filesHolding(fleet.dataDir, "sesame")).filter((path) => path.endsWith(".options")), []);

  assert.equal((await fleet.astu("gc", "--before=1d")).code, 0);
  assert.match((await fleet.astu("trace", "-T", "web2")).stdout, /earlier attempt 1.*exit code 7\n +broken web2/);
  fleet.write("job.jsonl", (await fleet.astu("export")).stdout);
  const elsewhere = `--data-dir=${fleet.dir}/elsewhere`;
  assert.equal((await fleet.astu("import", elsewhere, "job.jsonl")).code, 0);
  assert.equal(
    await sql(fleet, "SELECT exitcode, stdout FROM attempts ORDER BY host", elsewhere),
    "exitcode,stdout\n7,broken web1\n7,broken web1\n7,broken web2\n7,broken web3\n",
  );
});

Deno.test("a program gates a rollout, and resumes its failure with the same stdin", async () => {
  await using fleet = await startFleet(0);
  await using astu = new Astu({ dataDir: fleet.dataDir, ssh: { configFile: fleet.sshConfig } });
  fleet.write("hosts.csv", "host,rack\nweb1,a\nweb2,b\nweb3,a\nweb4,c\n");
  const asked: string[] = [];
  const pause = ({ last, next }) => asked.push(`${last.map((one) => one.stdout)} > ${next[0].target.name}`) > 0;
  const job = await astu.run("cat", {
    targets: `file:${fleet.dir}/hosts.csv`,
    where: { rack: { not: "c" } },
    stdin: "in",
    batchBy: "rack",
    pause,
    beforeLocal: "true",
    afterLocal: "true",
    check: `echo probed; [ {host} != web2 ] || [ -e ${fleet.dir}/ok ]`,
    checkTimeoutMs: 2000,
  });
  assert.deepEqual([asked, job.leftDrained.map(({ name }) => name)], [["in,in > web2"], ["web2"]]);
  fleet.write("ok", "");
  await assert.rejects(astu.resume(job.id, { includeFailed: true }), /asks before each wave/);
  await assert.rejects(astu.resume(job.id, { targets: [] }), { code: "USAGE" });
  await assert.rejects(astu.resume(job.id, { batch: "0%" }), { code: "USAGE" });
  await astu.resume(job.id, { includeFailed: true, pause, batch: "50%", confirm: 1 });
  const [mended] = job.tasks({ targets: "web2" });
  assert.deepEqual([job.success, job.leftDrained, mended.stdout], [true, [], "in"]);
  assert.partialDeepStrictEqual(mended.earlierAttempts, [{ stdout: "in", error: { code: "CHECK_FAILED" } }]);
  assert.match(mended.phases.find(({ name }) => name === "check")!.output!, /probed/);

  const broken = () => Promise.reject(new Error("no answer"));
  await assert.rejects(astu.run("true", { targets: "web[1-2]", batch: 1, pause: broken }), /no answer/);
  assert.partialDeepStrictEqual(astu.job().counts, { complete: 1, canceled: 1 });
});
