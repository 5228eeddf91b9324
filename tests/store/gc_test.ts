import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { collectGarbage } from "../../src/store/space/gc.ts";
import { damage } from "../../src/store/health.ts";
import { openStore } from "../../src/store/store.ts";
import { selectResults } from "../../src/store/queries/tasks.ts";
import { filesHolding } from "../support/files_holding.ts";
import { storeJob, tempStore, textOf } from "../support/stored_job.ts";

const EVERYTHING = { cutoff: Date.now() * 2000, dryRun: false, runId: "" };
const outputs = (selection) => Array.from(selectResults(selection), (task) => textOf(task.output("stdout")));

Deno.test("a job that has ended is safe from gc until its process lets go of it", async () => {
  using collector = tempStore();
  {
    using runner = openStore(collector.folder);
    const select = storeJob(runner, [{ host: "a", pieces: ["kept"] }]);
    assert.deepEqual((await collectGarbage(collector, EVERYTHING)).runningJobIds, [select().job.id]);
    assert.deepEqual(outputs(select()), ["kept"]);
  }
  assert.equal((await collectGarbage(collector, EVERYTHING)).jobIds.length, 1);
  assert.deepEqual([...Deno.readDirSync(collector.folder.jobs)], []);
});

Deno.test("nothing that gc deleted can be read in the files, and the jobs beside it are whole", async () => {
  using store = tempStore();
  const said = (word, job) =>
    Array.from({ length: 300 }, (_, at) => ({
      host: `${word}-host${at}`,
      param: `${word}-param`,
      pieces: [`${word} ${job} ${at} `.repeat(1 + at * 7 % 150)],
    }));
  // 0.1.0 left old copies of rows wherever SQLite did.
  store.database.script("PRAGMA secure_delete = OFF");
  const jobs = ["plum", "pear", "plum", "plum", "pear", "plum"].map((word, at) => {
    const select = storeJob(store, said(word, at));
    if (word === "plum") store.database.run("UPDATE job SET started_at = 0 WHERE key = ?", select().job.key);
    return select;
  });
  store.held[Symbol.dispose]();
  assert.partialDeepStrictEqual(await collectGarbage(store, { ...EVERYTHING, cutoff: 1 }), { lingers: false });
  for (const at of [1, 4]) assert.deepEqual(outputs(jobs[at]()), said("pear", at).map(({ pieces }) => pieces[0]));
  assert.equal(damage(store), undefined);
  assert.deepEqual(filesHolding(store.folder.path, "plum"), []);
  assert.deepEqual(filesHolding(store.folder.path, "pear"), ["astu.db"]);
});

Deno.test("stored output that has been damaged is an error, and never an answer", () => {
  const damages = [
    "UPDATE chunk SET data = CAST('x' || substr(data, 2) AS BLOB) WHERE number = 0",
    "UPDATE chunk SET data = substr(data, 1, length(data) - 1) WHERE number = (SELECT max(number) FROM chunk)",
    "DELETE FROM chunk WHERE number = (SELECT max(number) FROM chunk)",
    "DELETE FROM body",
  ];
  for (const sql of damages) {
    for (const pieces of [["up on web1\n"], Array(5).fill("line\n".repeat(30_000))]) {
      using store = tempStore();
      const select = storeJob(store, [{ host: "web1", pieces }]);
      {
        using other = new DatabaseSync(store.folder.database);
        other.exec(sql);
      }
      assert.throws(() => outputs(select()), { code: "STORE_FAILED", message: /is damaged/ }, sql);
    }
  }
});
