import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { runAction } from "../../src/actions/run.ts";
import { Log } from "../../src/base/log.ts";
import { sleep } from "../../src/base/time/timer.ts";
import { LocalDriver } from "../../src/drivers/local/driver.ts";
import { OpensshDriver } from "../../src/drivers/openssh/driver.ts";
import { TaskRun } from "../../src/engine/task_run.ts";
import { AstuError } from "../../src/base/error.ts";
import { loadSshConfig } from "../../src/ssh/config/load.ts";
import { driverFor, FIRST_HOST, NEVER, relay, run } from "../ssh/driving.ts";
import { startFleet } from "../support/fleet.ts";
import { testOn } from "../support/servers.ts";
import { until } from "../support/wait.ts";
import { isRunning } from "./ssh_jobs.ts";

const TIMEOUT = new AstuError("TIMEOUT", "timed out");
const AN_HOUR = 3_600_000;

/** Each way in which a command reaches a target, with a driver that nothing has used yet. */
function routesTo(fleet, server) {
  const config = loadSshConfig({ file: fleet.sshConfig, home: fleet.home, localUser: fleet.user, env: {} });
  const ssh = () => driverFor(fleet);
  const shared = async () => {
    const driver = ssh();
    await run(driver, "true");
    return driver;
  };
  const local = { driver: () => new LocalDriver(), target: { kind: "local" } };
  const as = (user) => ({ driver: ssh, target: { ...FIRST_HOST, user } });
  const others = fleet.user === "root" && server !== "dropbear";
  return Object.entries({
    "ssh": as(fleet.user),
    "ssh, with --env": { ...as(fleet.user), options: { env: [["A", "b"]] } },
    "a shared connection": { driver: shared, target: FIRST_HOST },
    "the system's ssh": { driver: () => OpensshDriver.start(config, new Log()), target: FIRST_HOST },
    ...fleet.user === "root" && { "sudo, from root": { ...as("root"), options: { sudo: {} } } },
    ...others && { "another user": as("tester"), "sudo": { ...as("nopass"), options: { sudo: {} } } },
    ...server === "openssh9" && { "local:": local },
  });
}

/** Runs one task. `stop` is given to it once it has printed a line. */
async function perform({ driver: makeDriver, target, options }, command, { stop, killAfter, paused } = {}) {
  await using driver = await makeDriver();
  const stdout = [];
  const emit = (event) => {
    if (event.type !== "output" || event.stream !== "stdout") return;
    if (stdout.push(event.chunk) > 1) return;
    if (stop) sleep(stop.after ?? 0).then(() => task.stop(stop.reason));
    return paused?.();
  };
  const task = new TaskRun({ id: 1, on: { target, identity: "" } }, {
    action: runAction({ command, literal: true, ...options }),
    settings: { timeout: 100_000, retries: 0, killAfter },
    driver,
    stdin: () => undefined,
    emit,
    halt: NEVER,
  });
  return { ...await task.run(), stdout: Buffer.concat(stdout).toString() };
}

testOn(["openssh9", "openssh10", "dropbear"], "ending a command", async (server, t) => {
  await using fleet = await startFleet(1, { server });
  const routes = routesTo(fleet, server);
  const onEach = (name, body) => t.step(name, () => Promise.all(routes.map(([name, route]) => body(route, name))));
  const stop = { reason: TIMEOUT };

  await onEach("it gets SIGTERM once, and its end is not waited out", async (route, name) => {
    const command = "trap 'echo got; sleep 0.5 && echo tidy; exit' TERM; (echo begun; exec sleep 60) & wait";
    const { stdout, error, exitcode } = await perform(route, command, { stop, killAfter: AN_HOUR });
    assert.deepEqual([stdout, error.message, exitcode], ["begun\ngot\ntidy\n", "timed out", undefined], name);
  });

  await onEach("a child has time to tidy up after its shell has gone", async (route, name) => {
    const mark = await Deno.makeTempFile({ dir: fleet.dir });
    Deno.chmodSync(mark, 0o666);
    const child = `trap 'sleep 1 && echo >${mark}; exit' TERM; (echo begun >&3; exec sleep 60 3>&-) & exec 3>&-; wait`;
    await perform(route, `(${child}) 3>&1 >/dev/null 2>&1 & wait`, { stop, killAfter: AN_HOUR });
    assert.equal(Deno.readTextFileSync(mark), "\n", name);
  });

  await onEach("what ignores SIGTERM is killed after the grace, and a daemon is spared", async (route, name) => {
    const daemon = "setsid sleep 60 >/dev/null 2>&1 </dev/null & daemon=$!";
    const stubborn = `sh -c 'trap "" TERM; sleep 0.2; echo $1 $$; exec sleep 60 >/dev/null 2>&1' sh $daemon`;
    const { stdout, error } = await perform(route, `${daemon}; ${stubborn} & wait`, { stop, killAfter: 500 });
    const [spared, killed] = stdout.trim().split(" ").map(Number);
    assert.equal(error.message, "timed out", name);
    await until(() => !isRunning(killed), { describe: () => name });
    assert.ok(isRunning(spared), name);
    Deno.kill(spared, "SIGKILL");
  });

  await onEach("one that has exited keeps its code and all its output, and its child lives", async (route, name) => {
    // The reader holds the output up for longer than the quiet period.
    const command = "cd /tmp && nohup sleep 71 >/dev/null 2>&1 & sleep 72 & echo $!; seq 9000; exit 3";
    const { stdout, exitcode, error, endedBy } = await perform(route, command, { paused: () => sleep(2200) });
    const [child, ...lines] = stdout.trim().split("\n").map(Number);
    assert.deepEqual([exitcode, error, lines.length], [3, undefined, 9000], name);
    // Dropbear closes the output by itself.
    if (server !== "dropbear") assert.equal(endedBy, "exit", name);
    assert.ok(isRunning(child), name);
    Deno.kill(child, "SIGKILL");
  });

  // Dropbear closes the output by itself.
  if (server !== "dropbear") {
    await onEach("a child that is left can go on writing, and its own pipes are its own", async (route, name) => {
      const folder = await Deno.makeTempDir({ dir: fleet.dir });
      Deno.chmodSync(folder, 0o777);
      const daemon = "until [ -e go ]; do sleep 0.1; done; seq 99999 >&2 && seq 99999";
      const ended = await perform(route, `cd ${folder}; sleep 30 & { ${daemon}; } | wc -l >count &`);
      assert.equal(ended.endedBy, "exit", name);
      Deno.writeTextFileSync(`${folder}/go`, "");
      assert.equal(await until(() => Deno.readTextFileSync(`${folder}/count`)), "99999\n", name);
    });
  }

  await onEach("a child that never falls silent makes no timeout of it", async (route, name) => {
    const command = "(for n in $(seq 300); do echo tick; sleep 0.1; done) & exit 0";
    const ended = await perform(route, command, { stop: { reason: TIMEOUT, after: 2000 } });
    assert.deepEqual([ended.status, ended.exitcode], ["complete", 0], name);
  });
});

Deno.test("output that a stalled network holds up behind the exit code is waited for", async () => {
  await using fleet = await startFleet(1);
  const { promise: release, resolve } = Promise.withResolvers();
  let stalled = false;
  await using line = relay(fleet, (piece) => stalled ? release.then(() => piece) : piece);
  const route = { driver: () => driverFor(fleet, { hostKeys: "off" }), target: line.target };
  const paused = () => void sleep(500).then(() => stalled = true).then(() => sleep(2500)).then(resolve);
  const { stdout } = await perform(route, "echo early; (sleep 1; echo late) &", { paused });
  assert.equal(stdout, "early\nlate\n");
});

Deno.test("a command with a terminal on this machine has time to tidy up", async () => {
  const route = { driver: () => new LocalDriver(), target: { kind: "local" }, options: { pty: true } };
  const command = "trap 'sleep 0.3; echo tidy; exit' TERM; (echo begun; exec sleep 60) & wait";
  const { stdout, error } = await perform(route, command, { stop: { reason: TIMEOUT }, killAfter: AN_HOUR });
  assert.deepEqual([stdout, error.message], ["begun\ntidy\n", "timed out"]);
});
