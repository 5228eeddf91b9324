import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fromRoot } from "../../../scripts/root.ts";
import { startFleet } from "../../support/fleet.ts";
import { awaitGo, counted, everyHost, statuses, tally } from "../../support/tally.ts";
import { openTerminal } from "../../support/terminal.ts";
import { until } from "../../support/wait.ts";

const FORMS = {
  "the executable": (fleet) => fleet.command,
  "deno task run": () => [Deno.execPath(), "task", "-q", `--config=${fromRoot("deno.json")}`, "run"],
};

for (const [form, wordsFor] of Object.entries(FORMS)) {
  Deno.test(`through ${form}, one Ctrl-C lets running tasks finish, and two kill them`, async () => {
    await using fleet = await startFleet(2);
    const astu = wordsFor(fleet);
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

Deno.test("SIGTERM kills running tasks, SIGHUP lets them finish, and under nohup it changes nothing", async () => {
  await using fleet = await startFleet(2);
  const run = [
    ...fleet.command,
    "run",
    "--json",
    ...everyHost(fleet),
    "--concurrency=1",
    `${counted(fleet)} ${awaitGo(fleet)}`,
  ];
  for (
    const [signal, before, code, ends] of [
      ["SIGTERM", [], 143, "failed canceled"],
      ["SIGHUP", [], 143, "complete canceled"],
      ["SIGHUP", ["nohup"], 0, "complete complete"],
    ]
  ) {
    const runs = tally(fleet).length;
    const astu = fleet.start([...before, ...run]);
    await until(() => tally(fleet).length > runs);
    astu.kill(signal);
    if (signal === "SIGHUP") {
      // The kernel sends one, and the shell another.
      await sleep(200);
      astu.kill(signal);
      fleet.write("go", "");
    }
    const { code: actual, stdout } = await astu.output();
    assert.deepEqual([actual, JSON.parse(new TextDecoder().decode(stdout)).success], [code, code === 0]);
    assert.equal(await statuses(fleet), ends);
    await Deno.remove(`${fleet.dir}/go`).catch(() => {});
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
    "--kill-after=200ms",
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

Deno.test("a terminal that closes leaves running tasks to finish, and their results are stored", async () => {
  await using fleet = await startFleet(1);
  const command = `echo x >> ${fleet.dir}/tally; ${awaitGo(fleet)} echo done`;
  {
    await using _tty = await openTerminal(fleet, [...fleet.command, "run", "-Tlocal:,web1", "--confirm=2", command]);
    await until(() => tally(fleet).length === 2);
  }
  await sleep(300);
  fleet.write("go", "");
  await until(async () => !/running/.test(await statuses(fleet)));
  assert.partialDeepStrictEqual(await fleet.tasks(), Array(2).fill({ status: "complete", stdout: "done\n" }));
});

Deno.test("a third Ctrl-C leaves no more time to tidy up, on a worker thread and under sudo too", async () => {
  await using fleet = await startFleet(1);
  const flags = fleet.user === "root" ? ["-T", "local:,nopass@web1", "--sudo"] : ["-T", "local:,web1"];
  const command = `trap 'echo x >> ${fleet.dir}/tally' TERM; echo x >> ${fleet.dir}/tally; while :; do sleep 1; done`;
  const run = ["run", ...flags, "--confirm=2", "--threads=1", "--timeout=0", "--kill-after=1h", command];
  await using tty = await openTerminal(fleet, [...fleet.command, ...run]);
  await until(() => tally(fleet).length === 2);
  await tty.press("C-c");
  await tty.waitFor(/Ctrl-C again/);
  await sleep(100);
  await tty.press("C-c");
  await tty.waitFor(/SIGTERM now, and SIGKILL in 1h or at Ctrl-C/);
  await until(() => tally(fleet).length === 4);
  await sleep(100);
  await tty.press("C-c");
  assert.equal(await tty.exitCode(), 130);
  assert.deepEqual((await fleet.tasks()).map((task) => task.error), Array(2).fill("killed by an interrupt"));
});

Deno.test("a command never takes stdin that an interrupt cut short for the whole", async () => {
  await using fleet = await startFleet(1);
  const command = "touch begun; cat >half && mv half whole";
  const script = '(echo half; exec sleep 600) | "$@"';
  const pipeline = fleet.start(["sh", "-c", script, "sh", ...fleet.command, "run", "--confirm=1", command]);
  await until(() => existsSync(`${fleet.dir}/begun`));
  Deno.kill(-pipeline.pid, "SIGHUP");
  await pipeline.output();
  assert.partialDeepStrictEqual(await fleet.tasks(), [{ status: "failed", error_code: "CANCELED" }]);
  assert.equal(existsSync(`${fleet.dir}/whole`), false);
});

Deno.test("a command that finished while astu was stopped has not timed out, however much it wrote", async () => {
  await using fleet = await startFleet(1);
  const command = `echo x >> ${fleet.dir}/tally; ${awaitGo(fleet)} seq 500000; echo finished`;
  const astu = fleet.start([...fleet.command, "run", "-Tlocal:,web1", "--confirm=2", "--timeout=5s", command]);
  await until(() => tally(fleet).length === 2);
  astu.kill("SIGSTOP");
  fleet.write("go", "");
  await sleep(5100);
  astu.kill("SIGCONT");
  assert.equal((await astu.output()).code, 0);
  assert.deepEqual((await fleet.tasks()).map((task) => task.stdout.slice(-16)), Array(2).fill("500000\nfinished\n"));
});

Deno.test("only what is typed after the question answers it", async () => {
  await using fleet = await startFleet(1);
  const late = `${awaitGo(fleet)} exec "$@"`;
  await using tty = await openTerminal(fleet, ["sh", "-c", late, "sh", ...fleet.command, "run", "touch ran"]);
  await tty.type("y\ny");
  await tty.waitFor(/y\ny/);
  fleet.write("go", "");
  await tty.waitFor(/\[y\/N\]/);
  await tty.press("Enter");
  assert.equal(await tty.exitCode(), 2);
  assert.equal(existsSync(`${fleet.dir}/ran`), false);
});
