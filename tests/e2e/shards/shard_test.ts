import assert from "node:assert/strict";
import { shardOf } from "../../../src/engine/shard.ts";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";

Deno.test("a target's shard is the first six bytes of its identity's SHA-256, modulo N", () => {
  // From sha256sum. Shards of one run may be of different versions, so these never change.
  assert.equal(shardOf("root@10.0.0.1:22", 100_000), 0xb681d2fd97f2 % 100_000);
  assert.equal(shardOf("k8s shop/web-0#main https://10.0.0.1:6443", 7), 0xe608fd9ba32f % 7);
});

Deno.test("the shards run every host once between them, in whatever order each was given the set", async () => {
  await using fleet = await startFleet(9);
  const log = fleet.write("ran", "");
  const orders = [fleet.hosts, fleet.hosts.toReversed(), [...fleet.hosts.slice(4), ...fleet.hosts.slice(0, 4)]];
  for (const [index, hosts] of orders.entries()) {
    const flags = ["-T", hosts.join(), `--shard=${index}/3`, "--confirm=9"];
    const run = await fleet.astu("run", ...flags, `echo {host} >> ${log}`);
    assert.equal(run.code, 0, run.stderr);
    assert.match(run.stderr, new RegExp(`${index}/3: \\d of the whole set's 9 targets, which --confirm counts`));
    assert.match(run.stderr, /rollout flags apply within this shard/);
  }
  assert.deepEqual(Deno.readTextFileSync(log).trim().split("\n").sort(), fleet.hosts);
});

Deno.test("--confirm counts the whole set, and not the shard", async () => {
  await using box = await sandbox();
  const flags = ["run", "-T", "ops@127.0.1.[1-30]:1", "--shard=1/3"];
  const { data } = await box.json(...flags, "--dry-run", "true");
  assert.ok(data.target_count > 0 && data.target_count < 30);
  assert.deepEqual(data.shard, { index: 1, count: 3, run: null, target_count: 30, task_count: 30 });
  const { error } = await box.json(...flags, `--confirm=${data.target_count}`, "true");
  assert.partialDeepStrictEqual(error, { code: "CONFIRM_REQUIRED", details: { target_count: 30 } });
  assert.deepEqual((await box.json("jobs")).data.jobs, []);
});

Deno.test("a shard with no targets succeeds, and completes its run", async () => {
  await using box = await sandbox();
  const own = shardOf("local:", 2);
  for (const index of [own, 1 - own]) {
    const flags = ["-T", "local:", `--shard=${index}/2`, "--confirm=1", "--canary=1", "--batch=50%", "--show=freq"];
    const run = await box.astu("run", ...flags, "echo once >> ran");
    assert.equal(run.code, 0, run.stderr);
    assert.doesNotMatch(run.stdout + run.stderr, /NaN/);
    box.write(`${index}.jsonl`, (await box.astu("export")).bytes);
  }
  assert.equal(Deno.readTextFileSync(`${box.dir}/ran`), "once\n");
  assert.equal((await box.astu("import", `${1 - own}.jsonl`)).code, 3);
  const { success, data } = await box.json("import", `${own}.jsonl`);
  assert.ok(success);
  assert.partialDeepStrictEqual(data.jobs, [{ task_count: 1, missing_shards: [] }]);
});

Deno.test("a shard that cannot exist is refused", async () => {
  await using box = await sandbox();
  const cases = [
    ["--shard=3/3", /count from 0/],
    ["--shard=/3", /not K\/N/],
    ["--shard=0/0", /cannot be 0 shards/],
    ["--shard-run=nightly", /Add --shard/],
  ];
  for (const [flag, message] of cases) {
    const run = await box.astu("run", "-T", "local:", "--confirm=1", flag, "true");
    assert.equal(run.code, 2);
    assert.match(run.stderr, message);
  }
});
