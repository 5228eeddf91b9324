import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { isRunning, logIns } from "../../drivers/ssh_jobs.ts";
import { startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { killAndResume } from "../../support/kill_and_resume.ts";
import { together, until } from "../../support/wait.ts";

const kept = async (fleet) => (await fleet.json("connections")).data.connections;
const run = (fleet, ...words) =>
  fleet.astu("run", "-T", fleet.hosts.join(), `--confirm=${fleet.hosts.length}`, ...words);

Deno.test("the next astu uses kept connections, but only with the same settings and sandbox", async () => {
  await using fleet = await startFleet(3);
  assert.equal((await run(fleet, "--keep=5m", "true")).code, 0);
  const stdin = "x".repeat(700_000);
  assert.equal(
    (await fleet.astuWith({ stdin }, "run", "-T", "127.0.1.1", "--confirm=1", "cat; echo e >&2; exit 4")).code,
    1,
  );
  assert.partialDeepStrictEqual((await fleet.tasks())[0], { stdout: stdin, stderr: "e\n", exitcode: 4 });
  assert.equal(
    (await fleet.astu("push", "-T", "127.0.1.2", "--confirm=1", fleet.write("a", "b"), `${fleet.dir}/c`)).code,
    0,
  );
  assert.equal((await run(fleet, "--timeout=500ms", "sleep 60")).code, 3);
  assert.deepEqual((await fleet.tasks()).map(({ error }) => error), Array(3).fill("timed out after 500ms"));
  assert.equal(logIns(fleet), 3);

  for (const [at, flag] of ["--keep=0", "--ssh-option=SetEnv=A=b", "--allow-net=127.0.1.0/24"].entries()) {
    assert.equal((await run(fleet, flag, "true")).code, 0);
    assert.equal(logIns(fleet), 6 + 3 * at, flag);
  }
  const [{ holder_pid: holder }, ...others] = await kept(fleet);
  assert.equal(others.length, 2);
  await fleet.astu("connections", "--close", "-T", "127.0.1.[1-2]");
  assert.deepEqual((await kept(fleet)).map(({ connection }) => connection), [`${fleet.user}@127.0.1.3:${fleet.port}`]);
  await fleet.astu("connections", "--close");
  await until(() => !isRunning(holder));
});

Deno.test("ControlPersist keeps a connection for its time, in a sandbox too, and the holder then ends", async () => {
  await using fleet = await startFleet(1);
  fleet.write(fleet.sshConfig, `${Deno.readTextFileSync(fleet.sshConfig)}  ControlPersist 8\n`);
  fleet.env.ASTU_ALLOW_NET = "127.0.1.1";
  for (const _ of [1, 2]) assert.equal((await run(fleet, "true")).code, 0);
  assert.equal(logIns(fleet), 1);
  const [{ holder_pid: holder }] = await kept(fleet);
  await until(() => !isRunning(holder));
});

Deno.test({
  name: "the holder keeps no password for a later log-in",
  ignore: Deno.uid() !== 0,
  async fn() {
    await using fleet = await startFleet(2, { sshdConfig: ["PasswordAuthentication yes", "PubkeyAuthentication no"] });
    const flags = ["run", "-l", "tester", "--confirm=1", "--keep=5m"];
    const password = `--password-file=${fleet.write("password", TESTER_PASSWORD)}`;
    assert.equal((await fleet.astu(...flags, password, "-T", "127.0.1.1", "true")).code, 0);
    assert.equal((await fleet.astu(...flags, "-T", "127.0.1.1", "true")).code, 0);
    assert.equal((await fleet.json(...flags, "-T", "127.0.1.2", "true")).error.code, "SSH_AUTH_FAILED");
  },
});

Deno.test("an interrupt, or the holder's death, is told as it would be without one", () =>
  together([["astu", 143, "failed"], ["holder", 3, "lost"]], async ([whom, code, status]) => {
    await using fleet = await startFleet(2);
    await run(fleet, "--keep=5m", "true");
    const [{ holder_pid: holder }] = await kept(fleet);
    const command = `[ {index} = 2 ] || { touch ${fleet.dir}/begun; sleep 60; }`;
    const astu = fleet.start([
      ...fleet.command,
      "run",
      "-T",
      fleet.hosts.join(),
      "--confirm=2",
      "--concurrency=1",
      command,
    ]);
    await until(() => existsSync(`${fleet.dir}/begun`));
    if (whom === "astu") astu.kill("SIGTERM");
    else Deno.kill(holder, "SIGKILL");
    assert.equal((await astu.output()).code, code);
    assert.deepEqual((await fleet.tasks()).map(({ status }) => status), [
      status,
      whom === "astu" ? "canceled" : "complete",
    ]);
  }));

Deno.test("after kill -9 of astu or its holder at 8 moments, no host has run twice", () =>
  killAndResume(8, 12, ["--keep=1m"]));

Deno.test("a connection is reused whatever the order of its variables, and closed by its alias", async () => {
  await using fleet = await startFleet(1);
  fleet.write(fleet.sshConfig, `${Deno.readTextFileSync(fleet.sshConfig)}  SendEnv KEPT_*\n`);
  for (const name of "ABCDEF") fleet.env[`KEPT_${name}`] = name;
  for (let times = 0; times < 3; times++) {
    assert.equal((await fleet.astu("run", "-T", "web1", "--confirm=1", "--keep=1m", "true")).code, 0);
  }
  assert.equal(logIns(fleet), 1);
  await fleet.astu("connections", "--close", "-T", "web1");
  assert.deepEqual(await kept(fleet), []);
});
