import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { parseSize } from "../../../src/base/bytes.ts";
import { sandbox } from "../../support/astu.ts";

const IN_NAMESPACE = ["unshare", "--map-root-user", "--mount", "sh", "-c"];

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

  // Beside the 5 MB of output go a log and rows, whose sizes vary.
  const assertSaysSize = ({ stdout }, said: RegExp) => {
    const size = parseSize(said.exec(stdout)?.[1] ?? assert.fail(stdout));
    assert.ok(size > 4_900_000 && size < 5_500_000, stdout);
  };
  assertSaysSize(await box.astu("gc", "--before", "30d", "--dry-run"), /Would delete 1 job and 1 log, .* (\S+ MiB)/);
  assert.deepEqual(files.map((file) => existsSync(file)), [true, true]);
  assertSaysSize(await box.astu("gc", "--before", "30d"), /Deleted 1 job and 1 log, and freed (\S+ MiB)/);
  assert.deepEqual(files.map((file) => existsSync(file)), [false, false]);
  assert.ok(Deno.statSync(`${box.dataDir}/astu.db`).size < 400_000);
  assert.deepEqual((await box.astu("output", "--raw")).bytes, Deno.readFileSync(`${box.dir}/shared`));
  assert.equal((await box.astu("gc")).code, 2);
  assert.match((await box.json("gc", "--before", "30")).error.message, /"30" has no unit/);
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
    ...IN_NAMESPACE,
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

for (const reserve of ["its reserve", "no reserve"]) {
  Deno.test(`on a disk with no space left and ${reserve}, jobs lists and gc gives the space back`, async () => {
    await using box = await sandbox();
    const script = `
      mkdir -p "$ASTU_DATA_DIR" && mount -t tmpfs -o size=96m disk "$ASTU_DATA_DIR" || exit
      fill() { cat /dev/zero 2>/dev/null >> "$ASTU_DATA_DIR/filler"; }
      "$@" run -q --confirm=1 --show=none 'head -c 50000000 /dev/urandom'
      ${reserve === "no reserve" ? 'rm -r "$ASTU_DATA_DIR/reserve" "$ASTU_DATA_DIR/logs"' : ""}
      fill; "$@" jobs | grep -c '1 complete'
      fill; "$@" gc --before 0s > /dev/null; echo $?
      [ "$(df -Pk "$ASTU_DATA_DIR" | awk 'END { print $4 }')" -gt 47000 ] && echo back
      "$@" run -q --confirm=1 --live 'echo again'`;
    const { stdout, stderr } = await box.exec([...IN_NAMESPACE, script, "sh", ...box.command]);
    assert.equal(stdout, "1\n0\nback\nlocalhost: again\n", stderr);
  });
}

Deno.test("a job whose process died can be read on a disk with no space left", async () => {
  await using box = await sandbox();
  const script = `
    mkdir -p "$ASTU_DATA_DIR" && mount -t tmpfs -o size=8m disk "$ASTU_DATA_DIR" || exit
    echo a b | "$@" run -q --confirm=1 --concurrency=1 'touch {param}; while [ -e a ]; do sleep 0.1; done' &
    for try in $(seq 600); do [ -e a ] && break; sleep 0.05; done
    kill -9 $!; wait; rm a
    cat /dev/zero 2>/dev/null > "$ASTU_DATA_DIR/filler"
    "$@" tasks -o csv`;
  const { stdout, stderr } = await box.exec([...IN_NAMESPACE, script, "sh", ...box.command]);
  assert.deepEqual(stdout.match(/lost|canceled|running/g), ["lost", "canceled"], stderr);
});

Deno.test("--live into a full disk exits 4, and the job is stored", async () => {
  await using box = await sandbox();
  const run = await box.exec(["sh", "-c", `"$@" run --confirm=1 --live 'echo said' > /dev/full`, "sh", ...box.command]);
  assert.equal(run.code, 4);
  assert.match(run.stderr, /cannot write to stdout: no space/);
  assert.equal((await box.astu("output", "--raw")).stdout, "said\n");
});
