import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { fromRoot } from "../../../scripts/root.ts";
import { sandbox } from "../../support/astu.ts";

/** Runs a shard in a data folder of its own, and gives the file of its export. */
async function shard(box, index, words, { stdin = "in", sql = "" } = {}) {
  const name = crypto.randomUUID();
  await box.astuWith({ stdin }, "run", "--data-dir", name, "--confirm=1", `--shard=${index}/2`, ...words);
  if (sql) {
    using database = new DatabaseSync(`${box.dir}/${name}/astu.db`);
    database.exec(sql);
  }
  return box.write(`${name}.jsonl`, (await box.astu("export", "--data-dir", name)).stdout);
}

Deno.test("shards that had another stdin, script or --env are not merged", async () => {
  await using box = await sandbox();
  const words = ["--env=A=plum-4471", "--env=B=2", "--script", "s.sh"];
  box.write("s.sh", "cat");
  const first = await shard(box, 0, words);
  assert.doesNotMatch(Deno.readTextFileSync(first), /plum/);
  const same = await shard(box, 1, [words[1], words[0], ...words.slice(2)]);
  box.write("s.sh", "cat; true");
  const other = await shard(box, 1, ["--env=A=pear", ...words.slice(1)], { stdin: "other" });
  assert.partialDeepStrictEqual((await box.json("import", first, other)).error, {
    code: "SHARD_CONFLICT",
    details: { inputs: ["script", "env", "stdin"] },
  });
  assert.equal((await box.astu("import", first, same)).code, 0);
});

Deno.test("a shard that 0.1.0 exported merges with one of today", async () => {
  await using box = await sandbox();
  const today = await shard(box, 0, ["--shard-run=old", "--env=A=1", "echo hi"]);
  assert.equal((await box.astu("import", fromRoot("tests/fixtures/0.1.0/shard.jsonl"), today)).code, 0);
  assert.equal((await box.astu("output", "--raw")).stdout, "hi\n");
});

Deno.test("today's shard fills the gap in yesterday's run only once the run is named", async () => {
  await using box = await sandbox();
  const yesterday = await shard(box, 0, ["true"], { sql: "UPDATE job SET started_at = started_at - 86400000000" });
  const today = await shard(box, 1, ["true"]);
  assert.equal((await box.astu("import", yesterday)).code, 3);
  assert.equal((await box.json("import", today)).error.code, "SHARD_CONFLICT");
  assert.equal((await box.astu("import", "--shard-run=one", today, yesterday)).code, 0);
  assert.equal((await box.json("jobs")).data.jobs.length, 1);
});
