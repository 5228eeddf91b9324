import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { sandbox } from "../support/astu.ts";

Deno.test("gc deletes old jobs with their outputs, spools and logs, and keeps what newer jobs share", async () => {
  await using box = await sandbox();
  box.write("shared", crypto.getRandomValues(new Uint8Array(60_000)));
  const old = [
    "run",
    "--json",
    "-T",
    "local:,gone.test",
    "--confirm=2",
    "cat shared; head -c 5000000 /dev/urandom >&2",
  ];
  const { job_id } = JSON.parse((await box.astuWith({ stdin: "kept for a resume" }, ...old)).stdout).data;
  await box.astu("run", "--confirm=1", "cat shared");
  {
    using database = new DatabaseSync(`${box.dataDir}/astu.db`);
    database.prepare("UPDATE job SET started_at = started_at - 31 * 86400e6 WHERE id = ?").run(job_id);
  }
  const files = [`logs/${job_id}.log`, `jobs/${job_id}.stdin`].map((name) => `${box.dataDir}/${name}`);

  assert.match(
    (await box.astu("gc", "--before", "30d", "--dry-run")).stdout,
    /Would delete 1 job and 1 log, .* 4.8 MiB/,
  );
  assert.deepEqual(files.map((file) => existsSync(file)), [true, true]);
  assert.match((await box.astu("gc", "--before", "30d")).stdout, /Deleted 1 job and 1 log, and freed 4.8 MiB/);
  assert.deepEqual(files.map((file) => existsSync(file)), [false, false]);
  assert.ok(Deno.statSync(`${box.dataDir}/astu.db`).size < 400_000);
  assert.deepEqual((await box.astu("output", "--raw")).bytes, Deno.readFileSync(`${box.dir}/shared`));
  assert.equal((await box.astu("gc")).code, 2);
});

Deno.test("on a full disk astu exits 4, starts nothing new, and leaves earlier jobs whole", async () => {
  await using box = await sandbox();
  // The small disk is mounted in a namespace of this script's own.
  const script = `
    mkdir -p "$ASTU_DATA_DIR" && mount -t tmpfs -o size=4m disk "$ASTU_DATA_DIR" || exit
    "$@" run --json --confirm=1 'echo earlier' > earlier
    head -c 9000000 /dev/zero 2>/dev/null > "$ASTU_DATA_DIR/filler"
    "$@" run --confirm=1 'echo more >> ran' 2>/dev/null; echo $?
    rm "$ASTU_DATA_DIR/filler"
    seq 9 | "$@" run --json --confirm=1 --concurrency=1 'echo {param} >> ran; head -c 9000000 /dev/urandom' > full
    echo $?
    "$@" tasks -o csv > tasks
    head -c 9000000 /dev/zero | "$@" run --confirm=1 'cat > /dev/null && echo half >> ran' > /dev/null; echo $?
    "$@" output --raw -j "$(grep -o '[0-9a-f-]\\{36\\}' earlier)"
    "$@" gc --before 0 > /dev/null && "$@" run --confirm=1 --show=none true; echo $?`;
  const { stdout, stderr } = await box.exec([
    "unshare",
    "--map-root-user",
    "--mount",
    "sh",
    "-c",
    script,
    "sh",
    ...box.command,
  ]);
  assert.equal(stdout, "4\n4\n4\nearlier\n0\n", stderr);
  assert.equal(Deno.readTextFileSync(`${box.dir}/ran`), "1\n");
  assert.partialDeepStrictEqual(JSON.parse(Deno.readTextFileSync(`${box.dir}/full`)).error, { code: "STORE_FAILED" });
  assert.deepEqual(Deno.readTextFileSync(`${box.dir}/tasks`).match(/lost|canceled|running|complete/g), [
    "lost",
    ...Array(8).fill("canceled"),
  ]);
});
