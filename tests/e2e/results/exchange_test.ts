import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { sandbox } from "../../support/astu.ts";
import { testOnCluster } from "../../support/cluster.ts";
import { startFleet } from "../../support/fleet.ts";
import { until } from "../../support/wait.ts";

/** Runs each shard in a data folder of its own, and exports it to K.jsonl. */
async function runShards(box, count, args, options = {}) {
  for (let index = 0; index < count; index++) {
    const folder = `--data-dir=shard${index}`;
    const run = await box.astuWith(options, folder, "run", `--shard=${index}/${count}`, ...args);
    assert.notEqual(run.code, 2, run.stderr);
    const exported = await box.astu(folder, "export");
    assert.equal(exported.code, 0, exported.stderr);
    box.write(`${index}.jsonl`, exported.bytes);
  }
}

async function answer(box, ...args) {
  const { success, data, error } = await box.json(...args);
  assert.ok(success, error?.message);
  return data.job_id
    ? JSON.parse(JSON.stringify(data).replaceAll(data.job_id, "ID").replaceAll(data.job_id.slice(-12), "ID"))
    : data;
}

/** With a hash for each long value, so that a failure can be read. */
function abridged(data) {
  const hash = (text) => createHash("sha256").update(text).digest("hex");
  return JSON.parse(JSON.stringify(data, (_, value) => value?.length > 200 ? hash(JSON.stringify(value)) : value));
}

Deno.test("merged shards answer as one unsharded run does", async () => {
  await using fleet = await startFleet(7);
  const command = `case {host} in
    *.1) printf '\\377\\000\\033é' ;;
    *.2) seq 110000 ;;
    *.3|*.4) seq 400000; echo {host} ;;
    *.5) echo {host} broke >&2; exit 7 ;;
    *) echo {host} has {param} ;;
  esac`;
  const targets = [...fleet.hosts, "ssh://one.test", "nowhere.test", "127.0.1.9:1"].join();
  const args = ["-T", targets, "--confirm=10", "--max-output=1MiB", command];
  await runShards(fleet, 3, args, { stdin: "alpha beta" });
  assert.equal((await fleet.astuWith({ stdin: "alpha beta" }, "--data-dir=whole", "run", ...args)).code, 3);
  const imported = await fleet.astu("import", "2.jsonl", "0.jsonl", "1.jsonl");
  assert.equal(imported.code, 0, imported.stderr);
  assert.match(imported.stdout, /3 of 3 shards: .*6 failed/);

  for (const question of [["freq"], ["output"], ["diff"], ["sql", "SELECT task_id, target, phase FROM phases"]]) {
    const [merged, whole] = await Promise.all([
      answer(fleet, ...question),
      answer(fleet, "--data-dir=whole", ...question),
    ]);
    assert.deepEqual(abridged(merged), abridged(whole));
  }
  const timings = async (...flags) =>
    (await answer(fleet, ...flags, "trace")).tasks.map(({ target, phases }) => JSON.stringify([target, phases]));
  const ran = await Promise.all([0, 1, 2].map((index) => timings(`--data-dir=shard${index}`)));
  assert.deepEqual((await timings()).sort(), ran.flat().sort());
});

Deno.test("a missing shard is named until it comes, and a repeated import changes nothing", async () => {
  await using box = await sandbox();
  await runShards(box, 3, ["-T", "ops@127.0.1.[1-12]:1", "--confirm=12", "--shard-run=night", "true"]);
  const partial = await box.astu("-q", "import", "0.jsonl", "2.jsonl");
  assert.equal(partial.code, 3);
  assert.match(partial.stderr, /lacks shard 1 of 3/);
  for (const args of [["freq"], ["sql", "SELECT 1"], ["jobs"], ["lookup", "-T", "job:last"]]) {
    assert.match((await box.astu("-q", ...args)).stderr, /lacks shard 1 of 3/, args[0]);
  }
  assert.deepEqual((await answer(box, "freq")).missing_shards, [1]);
  const sizes = "SELECT imported, missing_shard_count FROM jobs";
  assert.deepEqual((await answer(box, "sql", sizes)).rows, [{ imported: 1, missing_shard_count: 1 }]);

  const piped = await box.astuWith({ stdin: Deno.readFileSync(`${box.dir}/1.jsonl`) }, "import", "-");
  assert.equal(piped.code, 0, piped.stderr);
  const again = await answer(box, "import", "0.jsonl", "1.jsonl", "2.jsonl");
  assert.deepEqual(again.streams.map(({ result }) => result), ["unchanged", "unchanged", "unchanged"]);
  assert.deepEqual((await answer(box, "jobs")).jobs.map(({ task_count }) => task_count), [12]);
});

Deno.test("a job is resumed only where it ran, and its later export replaces the earlier", async () => {
  await using box = await sandbox();
  const args = ["-T", "local:", "--confirm=1", "echo {param} >> ran; test {param} != a"];
  await runShards(box, 1, ["--concurrency=1", "--fail-fast", ...args], { stdin: "a b c" });
  assert.equal((await box.astu("import", "0.jsonl")).code, 0);
  assert.ok((await box.tasks()).some(({ status }) => status === "canceled"));
  const refused = await box.astu("resume", "--confirm=1");
  assert.equal(refused.code, 2);
  assert.match(refused.stderr, /was imported/);
  assert.match((await box.astu("run", "-T", "job:last", "--confirm=1", "true")).stderr, /may be another machine/);

  await box.astu("--data-dir=shard0", "resume", "--confirm=1");
  box.write("later.jsonl", (await box.astu("--data-dir=shard0", "export")).bytes);
  const { streams } = await answer(box, "import", "later.jsonl", "0.jsonl");
  assert.deepEqual(streams.map(({ result }) => result), ["updated", "outdated"]);
  assert.deepEqual((await box.tasks()).map(({ status }) => status), ["failed", "complete", "complete"]);
  assert.equal(Deno.readTextFileSync(`${box.dir}/ran`), "a\nb\nc\n");
});

Deno.test("a cut-off file, or a shard that ran twice, undoes the whole import", async () => {
  await using box = await sandbox();
  const args = ["-T", "local:", "--confirm=1", "echo hello"];
  await runShards(box, 1, args);
  const first = Deno.readTextFileSync(`${box.dir}/0.jsonl`);
  box.write("first.jsonl", first);
  await runShards(box, 1, args);
  box.write("cut.jsonl", first.slice(0, first.lastIndexOf("{")));
  for (const [file, code] of [["cut.jsonl", "EXPORT_INVALID"], ["0.jsonl", "SHARD_CONFLICT"]]) {
    const run = await box.astu("--json", "import", "first.jsonl", file);
    assert.deepEqual([run.code, JSON.parse(run.stdout).error.code], [2, code]);
  }
  assert.deepEqual((await answer(box, "jobs")).jobs, []);
  await answer(box, "import", "first.jsonl");
  await answer(box, "import", "--shard-run=second", "0.jsonl");
  assert.equal((await answer(box, "jobs")).jobs.length, 2);
});

Deno.test("shards that resolved different sets are not merged", async () => {
  await using box = await sandbox();
  await runShards(box, 2, ["-T", "ops@127.0.1.[1-6]:1", "--confirm=6", "true"]);
  Deno.renameSync(`${box.dir}/0.jsonl`, `${box.dir}/ops.jsonl`);
  await runShards(box, 2, ["-T", "dev@127.0.1.[1-6]:1", "--confirm=6", "true"]);
  const run = await box.astu("import", "ops.jsonl", "1.jsonl");
  assert.equal(run.code, 3);
  assert.match(run.stderr, /were not merged: their shards resolved different sets/);
});

Deno.test("a running shard is not exported, and a killed one comes as lost", async () => {
  await using box = await sandbox();
  const command = "touch started; while test -e started; do sleep 0.1; done";
  const child = box.spawn("--data-dir=shard", "run", "-n", "-T", "local:", "--shard=0/1", "--confirm=1", command);
  await until(() => existsSync(`${box.dir}/started`));
  const early = await box.astu("--data-dir=shard", "export");
  assert.deepEqual([early.code, early.stdout], [2, ""]);
  child.kill("SIGKILL");
  Deno.removeSync(`${box.dir}/started`);
  await child.stdin.close();
  await child.output();
  box.write("0.jsonl", (await box.astu("--data-dir=shard", "export")).bytes);
  await answer(box, "import", "0.jsonl");
  assert.partialDeepStrictEqual(await box.tasks(), [{ status: "lost", sent: true }]);
});

testOnCluster("pods are sharded and merged, and the merged job still leads to them", async (cluster) => {
  const { box } = cluster;
  await cluster.startPods("a", "b", "c");
  const args = ["-T", "k8s:a", "-T", "k8s:b", "-T", "k8s:c", "--confirm=3", "hostname"];
  await runShards(box, 2, args);
  await answer(box, "--data-dir=whole", "run", ...args);
  await answer(box, "import", "0.jsonl", "1.jsonl");
  assert.deepEqual(await answer(box, "output"), await answer(box, "--data-dir=whole", "output"));
  await answer(box, "run", "-T", "job:last", "--confirm=3", "hostname");
  assert.deepEqual((await box.tasks()).map(({ stdout }) => stdout), ["a\n", "b\n", "c\n"]);
});
