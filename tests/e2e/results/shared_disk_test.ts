import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { FROM_SOURCE } from "../../../scripts/from_source.ts";
import { fromRoot } from "../../../scripts/root.ts";
import { sandbox } from "../../support/astu.ts";

/** The lab can mount no NFS, so statfs is made to say so, which only a run from source allows. */
const ON_NFS = `const fs = process.getBuiltinModule("node:fs"), { statfsSync } = fs;
  fs.statfsSync = (path) => ({ ...statfsSync(path), type: 0x6969 });`;

Deno.test("on NFS a database leaves its write-ahead log for good, and a stalled reader holds up no job", async () => {
  await using box = await sandbox();
  const path = box.write(
    `${box.dataDir}/astu.db`,
    gunzipSync(Deno.readFileSync(fromRoot("tests/fixtures/0.1.0/astu.db.gz"))),
  );
  // Byte 18 of SQLite's header is 2 for a write-ahead log, and 1 for a rollback journal.
  assert.equal(Deno.readFileSync(path)[18], 2);
  const onNfs = FROM_SOURCE.toSpliced(2, 0, `--preload=${box.write("nfs.js", ON_NFS)}`);
  assert.equal((await box.exec([...onNfs, "run", "--confirm=1", "seq 200000"])).code, 0);
  assert.equal(Deno.readFileSync(path)[18], 1);

  const pager = box.spawn("output", "--raw");
  const reader = pager.stdout.getReader();
  await reader.read();
  assert.equal((await box.astuWith({ timeoutMs: 30_000 }, "run", "--confirm=1", "true")).code, 0);
  assert.equal(Deno.readFileSync(path)[18], 1);
  await Promise.all([reader.cancel(), pager.stderr.cancel(), pager.stdin.close()]);
  assert.equal((await pager.status).code, 0);
});
