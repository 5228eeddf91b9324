import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { startFleet } from "../../support/fleet.ts";
import { awaitGo, counted, everyHost, statuses, tally } from "../../support/tally.ts";
import { until } from "../../support/wait.ts";

/** Starts a job, one task at a time, and kills astu while the first is running. Its stdin never ends. */
async function killedJob(fleet, ...flags) {
  const astu = fleet.spawn(
    "run",
    ...everyHost(fleet),
    "--concurrency=1",
    ...flags,
    `${counted(fleet)} ${awaitGo(fleet)}`,
  );
  await until(() => tally(fleet).length === 1);
  astu.kill("SIGKILL");
  await astu.output();
  fleet.write("go", "");
}

Deno.test("a lost task runs again only when asked, and stays lost until it does", async () => {
  await using fleet = await startFleet(2);
  await killedJob(fleet, "-n");
  assert.equal(await statuses(fleet), "lost canceled");
  assert.equal((await fleet.astu("resume", "--include-unreached", "--confirm=1")).code, 3);
  assert.match((await fleet.astu("resume")).stderr, /nothing to resume/);
  assert.deepEqual(tally(fleet), fleet.hosts);

  Deno.renameSync(fleet.knownHosts, `${fleet.knownHosts}.away`);
  await fleet.astu("resume", "--include-lost", "--confirm=1");
  assert.partialDeepStrictEqual((await fleet.tasks())[0], { status: "lost", sent: true, error_code: "SSH_HOST_KEY" });
  Deno.renameSync(`${fleet.knownHosts}.away`, fleet.knownHosts);
  const again = await fleet.astu("resume", "--include-lost", "--confirm=1");
  assert.equal(again.code, 0);
  assert.match(again.stderr, /may have run already/);
  assert.deepEqual(tally(fleet), [...fleet.hosts, fleet.hosts[0]]);
});

Deno.test("half an stdin is refused, unless the resume does without", async () => {
  await using fleet = await startFleet(2);
  await killedJob(fleet);
  const refused = await fleet.astu("resume", "--confirm=1");
  assert.equal(refused.code, 2);
  assert.match(refused.stderr, /never reached the end of its stdin[^]*-n/);
  await fleet.astu("resume", "-n", "--confirm=1");
  assert.equal(await statuses(fleet), "lost complete");
});

Deno.test("unreached tasks get the same options and stdin, from any folder, and then the spool goes", async () => {
  await using fleet = await startFleet(2);
  const known = Deno.readTextFileSync(fleet.knownHosts);
  fleet.write("trust", known.replace(/^\[127.0.1.2\].*$/m, ""));
  await fleet.astuWith(
    { stdin: "0123456789" },
    "run",
    ...everyHost(fleet),
    "--known-hosts=trust",
    "--max-output=4",
    "cat",
  );
  assert.equal(await statuses(fleet), "complete failed");
  fleet.write("trust", known);
  assert.equal(
    (await fleet.astuWith({ cwd: "/", stdin: "other" }, "resume", "--include-unreached", "--confirm=1")).code,
    0,
  );
  assert.deepEqual((await fleet.tasks()).map((task) => [task.stdout, task.truncated]), [["0189", true], [
    "0189",
    true,
  ]]);
  assert.deepEqual([...Deno.readDirSync(`${fleet.dataDir}/jobs`)], []);
});

Deno.test("a resume does not follow ssh_config to another host, but takes up a name that now resolves", async () => {
  await using fleet = await startFleet(2);
  const config = Deno.readTextFileSync(fleet.sshConfig);
  const aliases = (text) => Deno.writeTextFileSync(fleet.sshConfig, text + config);
  aliases("Host db\n  HostName 127.0.1.1\n");
  await fleet.astu("run", "-T", "late,twin,db", "--confirm=3", "--concurrency=1", "--max-failures=1", counted(fleet));
  aliases("Host db\n  HostName 127.0.1.2\n");
  assert.match((await fleet.json("resume", "--confirm=1")).error.message, /moved db from .*127.0.1.1.* to .*127.0.1.2/);

  aliases("Host db\n  HostName 127.0.1.1\nHost late twin\n  HostName 127.0.1.2\n");
  await fleet.astu("resume", "--include-unreached", "--confirm=3");
  assert.equal(await statuses(fleet), "complete failed complete");
  assert.deepEqual(tally(fleet), ["127.0.1.2", "127.0.1.1"]);
});

Deno.test("after a restart of the machine, no unfinished task counts as unsent", async () => {
  await using fleet = await startFleet(2);
  await killedJob(fleet, "-n");
  using database = new DatabaseSync(`${fleet.dataDir}/astu.db`);
  database.exec(`UPDATE job SET opened_at = opened_at - ${(Deno.osUptime() + 60) * 1e6}`);
  assert.equal(await statuses(fleet), "lost lost");
});

Deno.test("two processes cannot run one job, and gc leaves running jobs alone", async () => {
  await using fleet = await startFleet(2);
  const big = "head -c 3000000 /dev/zero | tr '\\0' x; head -c 1000000 /dev/urandom >&2";
  await fleet.astu("run", ...everyHost(fleet), big);
  const jobs = [1, 2].map(() =>
    fleet.spawn("run", ...everyHost(fleet), "-n", `${big}; ${counted(fleet)} ${awaitGo(fleet)}`)
  );
  await until(() => tally(fleet).length === 4);
  const second = await fleet.astu("resume", "--json", "--include-lost", "--confirm=2");
  assert.deepEqual([second.code, JSON.parse(second.stdout).error.code], [2, "LOCK_HELD"]);
  const { data } = await fleet.json("gc", "--before=0");
  assert.deepEqual([data.job_ids.length, data.running_job_ids.length], [1, 2]);
  fleet.write("go", "");
  for (const job of jobs) assert.equal((await job.output()).code, 0);
  for (const id of data.running_job_ids) {
    assert.ok(existsSync(`${fleet.dataDir}/logs/${id}.log`));
    assert.equal((await fleet.astu("output", "stdout", "--raw", "-j", id)).stdout, "x".repeat(6_000_000));
    assert.equal((await fleet.astu("output", "stderr", "--raw", "-j", id)).bytes.length, 2_000_000);
  }
});

Deno.test("of two resumes at once, one runs the tasks", async () => {
  await using fleet = await startFleet(4);
  await killedJob(fleet, "-n");
  await Promise.all([1, 2, 3].map(() => fleet.astu("resume", "--confirm=3")));
  assert.deepEqual(tally(fleet), fleet.hosts);
});

Deno.test("job: names the targets of an earlier job, and the plan says which job", async () => {
  await using fleet = await startFleet(1);
  const command = `${counted(fleet)} echo "I am no, $n"; exit $((n - 1))`;
  const { data: { job_id } } = await fleet.json("run", "-T", "web[1-3],127.0.0.1:1", "--confirm=4", command);
  const picks = {
    "job:last": "web1 web2 web3 127.0.0.1:1",
    "job:last?status=failed": "web2 web3 127.0.0.1:1",
    "job:last?status=failed,lost&sent=true!web3": "web2",
    "job:last?exitcode=0,2,web9": "web1 web3 web9",
    "job:last?contains=no, 3&sent=true": "web3",
    [`job:${job_id.slice(-8)}?sent=false`]: "127.0.0.1:1",
  };
  for (const [word, hosts] of Object.entries(picks)) {
    const { targets } = (await fleet.json("resolve", "-T", word)).data;
    assert.equal(targets.map(({ name, target }) => name ?? target).join(" "), hosts, word);
  }
  const { stderr } = await fleet.astu("run", "--dry-run", "-T", "web[1-4]", "-x", "job:last?status=failed", "true");
  assert.match(stderr, new RegExp(`targets +web\\[1,4\\][^]*from job +${job_id}: set --`));
  for (const word of ["job:last?status=lost", "job:last?stauts=failed", "job:last?status=", "job:", "job:zz"]) {
    assert.equal((await fleet.astu("run", "-T", word, "--confirm=1", "true")).code, 2, word);
  }
});

Deno.test("job: does not follow another ssh_config to another host", async () => {
  await using fleet = await startFleet(3);
  fleet.write("config", `Host web1\n  HostName 127.0.1.3\n${Deno.readTextFileSync(fleet.sshConfig)}`);
  await fleet.astu("run", "-F", "config", "-T", "web1", "--confirm=1", counted(fleet));
  assert.equal((await fleet.astu("run", "-T", "job:last", "--confirm=1", counted(fleet))).code, 2);
  await fleet.astu("run", "-F", "config", "-T", "job:last", "--confirm=1", counted(fleet));
  assert.deepEqual(tally(fleet), ["127.0.1.3", "127.0.1.3"]);
});

Deno.test("resumed local tasks run in the folder where the job began", async () => {
  await using fleet = await startFleet(1);
  await fleet.astuWith(
    { stdin: "1 2" },
    "run",
    "--confirm=1",
    "--concurrency=1",
    "--fail-fast",
    "pwd; [ {param} = 2 ]",
  );
  await fleet.astuWith({ cwd: "/" }, "resume", "--confirm=1");
  assert.deepEqual((await fleet.tasks()).map((task) => task.stdout), [`${fleet.dir}\n`, `${fleet.dir}\n`]);
});

Deno.test("a resume looks a name up in the job's own --family", async () => {
  await using fleet = await startFleet(0);
  await fleet.astu("ping", "-T", "one.test", "--family=6", "--confirm=1");
  await fleet.astu("resume", "--include-unreached", "--confirm=1");
  assert.partialDeepStrictEqual(await fleet.tasks(), [{ error_code: "HOST_NOT_FOUND" }]);
});
