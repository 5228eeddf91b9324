import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { filesIn } from "../../src/store/data_folder.ts";
import { BodyReader } from "../../src/store/output/body_reader.ts";
import { openStore, snapshot } from "../../src/store/store.ts";
import { removeUnusedFiles } from "../../src/store/output/output_file.ts";
import { deleteBody } from "../../src/store/output/body_writer.ts";
import { sandbox } from "../support/astu.ts";
import { bytesOf, storeJob, tempStore } from "../support/stored_job.ts";

const PIECES = Array.from({ length: 40 }, () => randomBytes(200_000));
const BYTES = Buffer.concat(PIECES);

Deno.test("a big output is in one private file, which export carries and gc takes with its last job", async () => {
  await using box = await sandbox();
  Deno.writeFileSync(`${box.dir}/source`, BYTES);
  const files = () => filesIn(`${box.dataDir}/outputs`);
  const run = () => box.astu("run", "--confirm=1", "cat source");
  const readsBack = async (...flags: string[]) => {
    const folder = Deno.makeTempDirSync({ dir: box.dir });
    assert.equal((await box.astu("output", "stdout", "--out-dir", folder, ...flags)).code, 0);
    assert.ok(BYTES.equals(Deno.readFileSync(filesIn(folder)[0].path)));
  };
  await run();
  await run();
  assert.equal(files().length, 1);
  assert.equal(Deno.statSync(files()[0].path).mode & 0o777, 0o600);
  await box.astu("gc", "--before=1d");
  await readsBack();
  box.write("job", (await box.astu("export")).stdout);
  assert.equal((await box.astu("import", "job", "--data-dir=other")).code, 0);
  await readsBack("--data-dir=other");

  Deno.truncateSync(files()[0].path, 1000);
  const cutShort = await box.astu("output", "stdout");
  assert.notEqual(cutShort.code, 0);
  assert.match(cutShort.stderr, /is missing or cut short/);
  await run();
  await readsBack();

  const foreign = `${box.dataDir}/outputs/0123456789abcdef.1.${crypto.randomUUID()}`;
  Deno.writeTextFileSync(foreign, "of a database that was moved aside");
  assert.equal((await box.astu("gc", "--before=0")).code, 0);
  assert.deepEqual(files().map(({ path }) => path), [foreign]);
});

Deno.test("what a killed astu had published of a big output is kept", async () => {
  await using box = await sandbox();
  Deno.writeFileSync(`${box.dir}/source`, BYTES);
  box.write("run.sh", "cat source; while [ ! -e stop ] && [ -e source ]; do sleep 0.1; done");
  const script = `"$@" run --confirm=1 'sh run.sh' & pid=$!
    for try in $(seq 200); do "$@" output stdout --raw 2>/dev/null | cmp -s - source && break; sleep 0.1; done
    kill -9 $pid; wait; touch stop; "$@" gc --before=1d >&2; "$@" output stdout --raw | cmp - source`;
  assert.equal((await box.exec(["sh", "-c", script, "sh", ...box.command])).code, 0);
  assert.equal(filesIn(`${box.dataDir}/outputs`).length, 1);
  assert.match((await box.astu("tasks")).stdout, /lost/);
});

Deno.test("a big output that fills the disk is lost, says so, and gives its space back", async () => {
  await using box = await sandbox();
  const script = `mkdir -p "$ASTU_DATA_DIR" && mount -t tmpfs -o size=32m disk "$ASTU_DATA_DIR" || exit
    "$@" run --confirm=1 --show=none --max-output=0 'head -c 50000000 /dev/urandom' >&2; echo $?
    "$@" tasks -o csv | grep -o lost
    "$@" output --raw > /dev/null; echo $?
    "$@" run --confirm=1 --show=none 'head -c 10000000 /dev/urandom'; echo $?
    head -c 40000000 /dev/zero > "$ASTU_DATA_DIR/filler"
    "$@" gc --before=0 >&2; echo $?; ls "$ASTU_DATA_DIR/outputs"`;
  const namespace = ["unshare", "--map-root-user", "--mount", "sh", "-c"];
  const { stdout, stderr } = await box.exec([...namespace, script, "sh", ...box.command]);
  assert.equal(stdout, "4\nlost\n0\n0\n0\n", stderr);
});

Deno.test("a file outlasts its rows for as long as a reader can see them", () => {
  using store = tempStore();
  storeJob(store, [{ host: "a.example", pieces: PIECES }]);
  using reader = openStore(store.folder);
  {
    using _moment = snapshot(reader);
    const { id } = reader.database.get("SELECT id FROM body");
    deleteBody(store.database, id);
    assert.equal(removeUnusedFiles(store.database, () => true).lingers, true);
    assert.ok(BYTES.equals(bytesOf(new BodyReader(reader.database).output(id, {}))));
  }
  assert.ok(removeUnusedFiles(store.database, () => true).bytes > 3e6);
  assert.deepEqual(filesIn(`${store.folder.path}/outputs`), []);
});
