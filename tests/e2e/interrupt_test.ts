import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fromRoot } from "../../scripts/root.ts";
import { builtAstu } from "../support/built.ts";
import { startFleet } from "../support/fleet.ts";
import { awaitGo, counted, everyHost, statuses, tally } from "../support/tally.ts";
import { openTerminal } from "../support/terminal.ts";
import { until } from "../support/wait.ts";

const FORMS = {
  "the executable": async (fleet) => [await builtAstu(fleet)],
  "deno task run": () => [Deno.execPath(), "task", "-q", `--config=${fromRoot("deno.json")}`, "run"],
};

for (const [form, wordsFor] of Object.entries(FORMS)) {
  Deno.test(`through ${form}, one Ctrl-C lets running tasks finish, and two kill them`, async () => {
    await using fleet = await startFleet(2);
    const astu = await wordsFor(fleet);
    const command = `echo begun; echo x >> ${fleet.dir}/tally; ${awaitGo(fleet)} touch ${fleet.dir}/late`;
    for (const presses of [2, 1]) {
      const before = tally(fleet).length;
      await using tty = await openTerminal(fleet, [
        ...astu,
        "run",
        "-T",
        `local:,${fleet.hosts}`,
        "--confirm=3",
        "--concurrency=2",
        command,
      ]);
      await until(() => tally(fleet).length === before + 2);
      await tty.press("C-c");
      await tty.waitFor(/Starting nothing new, and waiting for 2 running tasks. Ctrl-C again kills them/);
      // Long enough for a task runner's echo of the signal to have come and gone.
      await sleep(600);
      if (presses === 2) await tty.press("C-c");
      else fleet.write("go", "");
      assert.equal(await tty.exitCode(), 130);
      const ended = presses === 1 ? { status: "complete" } : { status: "failed", error: "killed by an interrupt" };
      const ran = { ...ended, stdout: "begun\n" };
      assert.partialDeepStrictEqual(await fleet.tasks(), [ran, ran, { status: "canceled", sent: false }]);
      assert.equal(existsSync(`${fleet.dir}/late`), presses === 1);
    }
  });
}

Deno.test("Ctrl-C at the prompt runs nothing", async () => {
  await using fleet = await startFleet(1);
  await using tty = await openTerminal(fleet, [...fleet.command, "run", "--json", "touch ran"]);
  await tty.waitFor(/\[y\/N\]/);
  await tty.press("C-c");
  assert.equal(await tty.exitCode(), 130);
  assert.match(await tty.screen(), /"code":"CANCELED"/);
  assert.equal(existsSync(`${fleet.dir}/ran`), false);
});

Deno.test("SIGTERM and SIGHUP kill running tasks, but not SIGHUP under nohup", async () => {
  await using fleet = await startFleet(2);
  const run = [
    ...fleet.command,
    "run",
    "--json",
    ...everyHost(fleet),
    "--concurrency=1",
    `${counted(fleet)} ${awaitGo(fleet)}`,
  ];
  for (const [signal, before, code] of [["SIGTERM", [], 143], ["SIGHUP", [], 143], ["SIGHUP", ["nohup"], 0]]) {
    const runs = tally(fleet).length;
    const astu = fleet.start([...before, ...run]);
    await until(() => tally(fleet).length > runs);
    astu.kill(signal);
    if (code === 0) fleet.write("go", "");
    const { code: actual, stdout } = await astu.output();
    assert.deepEqual([actual, JSON.parse(new TextDecoder().decode(stdout)).success], [code, code === 0]);
    assert.equal(await statuses(fleet), code === 0 ? "complete complete" : "failed canceled");
  }
});

Deno.test("a timed-out command does not live on, here or on a host, for root or anyone", async () => {
  await using fleet = await startFleet(2);
  Deno.mkdirSync(`${fleet.dir}/marks`);
  Deno.chmodSync(`${fleet.dir}/marks`, 0o777);
  const targets = `local:,127.0.1.1,${fleet.user === "root" ? "tester@" : ""}127.0.1.2`;
  const late = `(${awaitGo(fleet)} touch ${fleet.dir}/marks/late)`;
  await fleet.astu(
    "run",
    "-T",
    targets,
    "--confirm=3",
    "--timeout=3s",
    `echo begun; trap '' TERM HUP; ${late} & ${late}`,
  );
  assert.deepEqual(
    (await fleet.tasks()).map((t) => [t.stdout, t.error]),
    Array(3).fill(["begun\n", "timed out after 3s"]),
  );
  fleet.write("go", "");
  await sleep(500);
  assert.deepEqual([...Deno.readDirSync(`${fleet.dir}/marks`)], []);
});

Deno.test("a Ctrl-C that meets many short local tasks fails none of them, and runs none twice", async () => {
  await using fleet = await startFleet(1);
  const values = Array.from({ length: 20_000 }, (_, index) => index);
  const input = fleet.write("values", values.join("\n"));
  const run = ["run", "--confirm=1", "--concurrency=8", "echo {param} >> tally; printf '\\0e' >&2"];
  for (let round = 1; round <= 5; round++) {
    fleet.write("tally", "");
    const astu = fleet.start(["sh", "-c", 'exec "$@" <"$0"', input, ...fleet.command, ...run]);
    await until(() => tally(fleet).length > 60);
    Deno.kill(-astu.pid, "SIGINT");
    assert.equal((await astu.output()).code, 130);
    const started = await fleet.tasks("--status=complete,failed,lost");
    assert.deepEqual(started.map((task) => [task.status, task.stderr]), started.map(() => ["complete", "\0e"]));
    assert.deepEqual(tally(fleet).sort(), started.map((task) => task.param).sort());
  }
});
