import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { filesHolding } from "../../support/files_holding.ts";
import { startFleet } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";
import { together, until } from "../../support/wait.ts";

const noted = (fleet) =>
  existsSync(`${fleet.dir}/log`) ? Deno.readTextFileSync(`${fleet.dir}/log`).trim().split("\n") : [];
const note = (fleet, word) => `echo ${word} {host} >>${fleet.dir}/log`;
const hooks = (fleet) => [`--before-local=${note(fleet, "drain")}`, `--after-local=${note(fleet, "back")}`];
const statuses = async (fleet) => (await fleet.tasks()).map(({ status }) => status).join();

Deno.test("a host is drained, changed, checked until it passes and put back, and one that fails stops the rest", async () => {
  await using fleet = await startFleet(0);
  const check = `--check=API_TOKEN=sesame; echo {host} says 503; [ {host} = web1 ] && ! mkdir ${fleet.dir}/tried 2>&-`;
  const flags = ["-T", "web[1-3]", "--confirm=3", ...hooks(fleet), check, "--check-timeout=3", "--events"];
  const { code, stdout, stderr } = await fleet.astu("run", ...flags, "-o", "json", note(fleet, "change"));
  assert.equal(code, 3);
  assert.deepEqual(noted(fleet), ["drain web1", "change web1", "back web1", "drain web2", "change web2"]);
  assert.equal(await statuses(fleet), "complete,failed,canceled");
  assert.deepEqual(JSON.parse(stdout).data.left_drained, { count: 1, who: "web2" });
  assert.match(stderr, /before, here +echo drain[^]*"phase":"check","status":"failed".*"output":"web2 says 503/);
  assert.match(stderr, /check on web2:\n +web2 says 503\n.*left drained.*: web2\n.*a check failed/);
  assert.match(
    (await fleet.astu("trace", "-T", "web1")).stdout,
    /before_local[^]*exec.*\n +check.*\n +web1 says 503\n +after_local/,
  );
  assert.deepEqual((await filesHolding(fleet.dataDir, "sesame")).filter((path) => !path.endsWith(".options")), []);
});

Deno.test("a hook that fails keeps the task from being sent, and a cut connection is vouched for by the check", async () => {
  await using fleet = await startFleet(0);
  await fleet.astu("run", "-T", "web1", "--confirm=1", "--before-local=exit 4", note(fleet, "change"));
  assert.partialDeepStrictEqual((await fleet.tasks())[0], { sent: false, error: "--before-local failed: exit code 4" });
  assert.deepEqual(noted(fleet), []);
  const cut = `${note(fleet, "cut")}; kill -9 $PPID; sleep 1`;
  assert.equal((await fleet.astu("run", "-T", "web1", "--confirm=1", `--check=${note(fleet, "up")}`, cut)).code, 0);
  assert.deepEqual(noted(fleet), ["cut web1", "up web1"]);
});

Deno.test("racks go one at a time, and a service that dies later is caught before the next", async () => {
  await using fleet = await startFleet(0);
  fleet.write("hosts.csv", "host,rack\nweb1,a\nweb2,b\nweb3,a\nweb4,c\n");
  const check = `--check=[ {host} != web2 ] || mkdir ${fleet.dir}/once`;
  const flags = ["-f", "hosts.csv", "--confirm=4", "--batch-by=rack", check, "--check-timeout=300ms"];
  assert.match((await fleet.astu("run", ...flags, note(fleet, "{var.rack}"))).stderr, /rack, one at a time: a, b, c/);
  assert.deepEqual(noted(fleet).map(([rack]) => rack), ["a", "a", "b"]);
  assert.equal(await statuses(fleet), "complete,complete,failed,canceled");
  assert.match((await fleet.tasks())[2].error, /check before the next wave failed/);
});

Deno.test("--pause shows what a wave said, and asks", async () => {
  await using fleet = await startFleet(0);
  const words = ["run", "-T", "web[1-4]", "--confirm=4", "--canary=1", "--batch=2", "--pause", "echo fine"];
  assert.match((await fleet.astu(...words)).stderr, /--pause needs a terminal/);
  await using tty = await openTerminal(fleet, [...fleet.command, ...words]);
  await tty.waitFor(/The last wave: web1\n[^]*fine[^]*Go on to web\[2-3\] \(2 tasks\)\? \[y\/N\]/);
  await tty.type("y\n");
  await tty.waitFor(/Go on to web4/);
  await tty.type("\n");
  assert.equal(await tty.exitCode(), 3);
  assert.equal(await statuses(fleet), "complete,complete,complete,canceled");
});

Deno.test("after kill -9, a resume repeats a check, and never a command or a hook that was sent", () =>
  together([
    ["drain", "lost", ["drain"]],
    ["change", "lost", ["drain", "change"]],
    ["check", "complete", ["drain", "change", "check", "check", "back"]],
    ["back", "lost", ["drain", "change", "check", "back"]],
  ], async ([moment, status, steps]) => {
    await using fleet = await startFleet(0);
    const step = (word) => `${note(fleet, word)}${word === moment ? `; ! mkdir ${fleet.dir}/once || sleep 20` : ""}`;
    const gates = [`--before-local=${step("drain")}`, `--check=${step("check")}`, `--after-local=${step("back")}`];
    const astu = fleet.start([
      ...fleet.command,
      "run",
      "-T",
      "web1",
      "--confirm=1",
      ...gates,
      `echo said; ${step("change")}`,
    ]);
    await until(() => existsSync(`${fleet.dir}/once`));
    astu.kill("SIGKILL");
    await astu.output();
    const { stderr } = await fleet.astu("resume", "--confirm=1");
    assert.deepEqual(noted(fleet), steps.map((word) => `${word} web1`));
    assert.equal(await statuses(fleet), status);
    assert.equal(stderr.includes("left drained"), status === "lost");
    if (status === "complete") {
      assert.partialDeepStrictEqual((await fleet.tasks())[0], { stdout: "said\n", exitcode: 0 });
    }
  }));

Deno.test("a host left drained stops the rollout, and stays listed when a resume cannot drain it again", async () => {
  await using fleet = await startFleet(0);
  const flags = ["-T", "web[1-3]", "--confirm=3", `--before-local=mkdir ${fleet.dir}/{host}`];
  const { stderr } = await fleet.astu("run", ...flags, `--after-local=rmdir ${fleet.dir}/{host}`, "false");
  assert.match(stderr, /stopped: a host was left drained/);
  assert.equal(await statuses(fleet), "failed,canceled,canceled");
  const resumed = await fleet.astu("resume", "--include-failed", "-T", "web1", "--confirm=1");
  assert.match(resumed.stderr, /left drained.*: web1\n/);
});
