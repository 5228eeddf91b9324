import assert from "node:assert/strict";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { awaitGo } from "../../support/tally.ts";

const jsonLines = (text) => text.split("\n").filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));

Deno.test("--live streams whole lines before the task ends, and still stores them", async () => {
  await using fleet = await startFleet(1);
  const command = `printf 'one\\ntw'; echo 'e\x1b[2J' >&2; ${awaitGo(fleet)} printf 'o\\nthree'`;
  const astu = fleet.spawn("run", "-T", "web1", "--confirm=1", "--live", command);
  const stdout = astu.stdout.pipeThrough(new TextDecoderStream()).values({ preventCancel: true });
  assert.equal((await stdout.next()).value, "web1: one\n");
  fleet.write("go", "");
  assert.equal((await Array.fromAsync(stdout)).join(""), "web1: two\nweb1: three\n");
  assert.match(await new Response(astu.stderr).text(), /web1: e\\x1b\[2J\n1 complete/);
  assert.equal((await fleet.tasks())[0].stdout, "one\ntwo\nthree");
});

Deno.test("--live has a JSON Lines form, warns of a queue, and outlives its reader", async () => {
  await using box = await sandbox();
  const run = ["run", "--confirm=1", "--live"];
  const lines = await box.astuWith({ stdin: "a b" }, ...run, "-o", "jsonl", "--concurrency=1", "echo {param} >&2");
  assert.match(lines.stderr, /warning: 1 task will queue/);
  assert.partialDeepStrictEqual(
    jsonLines(lines.stdout),
    ["a", "b"].map((line) => ({ stream: "stderr", param: line, line })),
  );
  assert.equal((await box.json(...run, "true")).error.code, "USAGE");
  const piped = await box.exec([
    "bash",
    "-c",
    'set -o pipefail; "$@" | head -1',
    "sh",
    ...box.command,
    ...run,
    "seq 500000",
  ]);
  assert.deepEqual([piped.code, piped.stdout], [0, "localhost: 1\n"]);
  assert.match((await box.tasks())[0].stdout, /\n500000\n$/);
});

Deno.test("--events has a line for the start and the end of each phase", async () => {
  await using fleet = await startFleet(1);
  const { stderr } = await fleet.astu("run", "-q", "-T", "web1", "--confirm=1", "--events", "exit 7");
  const events = stderr.trim().split("\n").map((line) => JSON.parse(line));
  const ends = { connect: "complete", handshake: "complete", auth: "complete", exec: "failed" };
  assert.deepEqual(
    events.map(({ phase, status }) => `${phase} ${status}`),
    Object.entries(ends).flatMap(([phase, status]) => [`${phase} started`, `${phase} ${status}`]),
  );
  assert.deepEqual(Object.keys(events[7]), [
    "type",
    "phase",
    "status",
    "host",
    "duration_s",
    "exit_code",
    "error",
    "details",
    "ts",
  ]);
  assert.partialDeepStrictEqual(events[7], { type: "phase", host: "web1", exit_code: 7, error: null });
});

Deno.test("past the output limit the command goes on, and every view says how much was cut", async () => {
  await using box = await sandbox();
  const run = await box.astu(
    "run",
    "--confirm=1",
    "--max-output=10",
    "echo start; head -c 999999 /dev/zero; echo ' end'",
  );
  assert.equal(run.code, 0);
  assert.match(run.stderr, /1000000 bytes were cut/);
  for (
    const view of [["output"], ["freq"], ["output", "--json"], ["freq", "--json"], ["output", "-ocsv"], [
      "freq",
      "-ocsv",
    ]]
  ) {
    assert.match((await box.astu(...view)).stdout, /1000000/, view.join(" "));
  }
  const raw = await box.astu("output", "--raw");
  assert.equal(raw.stdout, "start end\n");
  assert.match(raw.stderr, /1000000 bytes were cut/);
});

Deno.test("waiting for a slow reader of --live counts toward no timeout", async () => {
  await using box = await sandbox();
  const run = ["run", "--confirm=1", "--timeout=4s", "--live", "seq 600000"];
  const piped = await box.exec([
    "bash",
    "-c",
    'set -o pipefail; "$@" | (sleep 5; wc -l)',
    "sh",
    ...box.command,
    ...run,
  ]);
  assert.deepEqual([piped.code, piped.stdout], [0, "600000\n"]);
});

Deno.test("hosts that fail in silence are named, with their exit codes", async () => {
  await using fleet = await startFleet(1);
  const run = [
    "run",
    "-T",
    "web[1-4],127.0.0.1:1",
    "--confirm=5",
    "case {host} in web[12]) exit 1;; web3) exit 7;; esac",
  ];
  const { stdout, stderr } = await fleet.astu(...run, "--live", "--show=none");
  assert.equal(stdout, "");
  assert.match(stderr, /^web3 failed: exit code 7$/m);
  assert.match(stderr, /^exit code 1: web\[1-2\]\nexit code 7: web3\nconnection refused: 127.0.0.1:1$/m);
  assert.match((await fleet.astu(...run, "-q")).stdout, /\| 1 +\| 2 +\| 40% \| web\[1-2\] \|/);
  assert.deepEqual((await fleet.json(...run)).data.failures, [
    { exitcode: 1, error: null, count: 2, who: "web[1-2]" },
    { exitcode: 7, error: null, count: 1, who: "web3" },
    { exitcode: null, error: "connection refused", count: 1, who: "127.0.0.1:1" },
  ]);
});

Deno.test("output that was not read to its end is named in the report, and by a filter that leaves it out", async () => {
  await using box = await sandbox();
  const { data } = await box.json("run", "--confirm=1", "--wait-stable-tolerance=200ms", "(sleep 3; echo late) &");
  assert.deepEqual(data.left_running, { count: 1, who: "local:" });
  assert.match(
    (await box.astu("tasks", "-q", "--contains=late")).stderr,
    /leaves out local:, whose output was not read/,
  );
  assert.match((await box.astu("lookup", "-T", "job:last?contains=late,local:")).stderr, /leaves out local:/);
});
