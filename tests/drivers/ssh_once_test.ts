import assert from "node:assert/strict";
import ssh2 from "ssh2";
import { driverFor, FIRST_HOST, NEVER, recordPhases, run } from "../ssh/driving.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { serving } from "../ssh/server/serving.ts";
import { isRunning } from "./ssh_jobs.ts";

const routes = (fleet: Fleet) =>
  [[], ["--transport=openssh", "-F", fleet.sshConfig]].map((flags) => ["-T", fleet.hosts[0], "--confirm=1", ...flags]);
const forcing = (command: string) => startFleet(1, { sshdConfig: [`ForceCommand ${command}`] });

function takeTally(fleet: Fleet): string {
  const path = `${fleet.root}/sshd/home/tally`;
  const text = Deno.readTextFileSync(path);
  Deno.removeSync(path);
  return text;
}

Deno.test("a server's forced command runs once for each task, though the task times out", async () => {
  await using fleet = await forcing("echo ran >>$HOME/tally; sleep 30");
  for (const route of routes(fleet)) {
    await fleet.astuWith({ stdin: "1 2" }, "run", ...route, "--timeout=2s", "--kill-after=500ms", "true; echo {param}");
    assert.equal(takeTally(fleet), "ran\nran\n");
    if (fleet.user !== "root") continue;
    for (const { error } of await fleet.tasks()) assert.match(JSON.stringify(error), /may still be running/);
  }
});

Deno.test("a host that ignored a task's first command is sent no second", async () => {
  await using fleet = await forcing("echo ran >>$HOME/tally");
  await using driver = driverFor(fleet);
  await using session = await driver.open(FIRST_HOST, recordPhases(), NEVER);
  const io = { stdout() {}, stderr() {}, willSend: () => Promise.resolve() };
  assert.deepEqual(await session.exec("true; true", io, NEVER), { kind: "exited", code: 0 });
  await assert.rejects(session.exec("true; true", io, NEVER), /no POSIX shell/);
  assert.equal(takeTally(fleet), "ran\n");
});

Deno.test("a forced command that reads the command gets it bare under --as-is, and the failure says so", async () => {
  await using fleet = await forcing('[ "$SSH_ORIGINAL_COMMAND" = "a; b" ] && echo allowed');
  for (const route of routes(fleet)) {
    await fleet.astu("run", ...route, "a; b");
    assert.match(JSON.stringify(await fleet.tasks()), /no POSIX shell/);
    await fleet.astu("run", ...route, "--as-is", "a; b");
    assert.partialDeepStrictEqual(await fleet.tasks(), [{ stdout: "allowed\n", exitcode: 0 }]);
  }
});

Deno.test("a forced command that runs the command with stderr merged shows no marker, and can be killed", async () => {
  await using fleet = await forcing('sh -c "$SSH_ORIGINAL_COMMAND" 2>&1; exit $?');
  for (const route of routes(fleet)) {
    for (const flags of [[], ["--env=A=b"]]) {
      await fleet.astu("run", ...route, ...flags, "echo out; echo err >&2");
      assert.partialDeepStrictEqual(await fleet.tasks(), [{ stdout: "out\nerr\n", stderr: "", exitcode: 0 }]);
    }
    await fleet.astu("run", ...route, "--timeout=2s", "sleep 60 & echo $!; wait");
    const [{ stdout, error }] = await fleet.tasks();
    assert.doesNotMatch(JSON.stringify(error), /may still/);
    assert.ok(Number(stdout) > 1 && !isRunning(Number(stdout)));
  }
});

Deno.test("setup fails where the host ignored its command", async () => {
  await using fleet = await forcing("echo welcome");
  assert.equal((await fleet.astu("setup", ...routes(fleet)[0], "-i", fleet.keyFile)).code, 3);
  const [{ stdout, error }] = await fleet.tasks();
  assert.equal(stdout, "welcome\n");
  assert.match(JSON.stringify(error), /not installed/);
});

Deno.test("a device with no shell gets the command alone, once, though it times out", async () => {
  const commands: string[] = [];
  await using box = await serving({
    async exec({ command, signal }) {
      commands.push(command);
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
    },
  });
  for (const transport of ["builtin", "openssh"]) {
    const flags = ["-T", "door", "--confirm=1", "-F", box.sshConfig, `--transport=${transport}`, "--timeout=2s"];
    await box.astu("run", ...flags, "show version; show clock");
    assert.deepEqual(commands.splice(0), ["show version; show clock"], transport);
  }
});

for (const shell of ["fish", "tcsh"]) {
  Deno.test(`values stay text where the account's shell is ${shell}`, async () => {
    await using fleet = await forcing(`exec ${shell} -c "$SSH_ORIGINAL_COMMAND"`);
    const lines = ["x\\'; echo EXTRA; #", "a!b"];
    for (const command of ["printf %s {param}", `printf %.0s%s 'a\\' {param}`]) {
      await fleet.astuWith({ stdin: lines.join("\n") }, "run", ...routes(fleet)[0], "--lines", command);
      assert.deepEqual((await fleet.tasks()).map(({ stdout }) => stdout), lines);
    }
  });
}

Deno.test("a large output is whole where the host shares no MAC, and so only one kind of cipher", async () => {
  const sshdConfig = ["Ciphers aes128-gcm@openssh.com,aes128-ctr", "MACs umac-128-etm@openssh.com"];
  await using fleet = await startFleet(1, { sshdConfig });
  await using driver = driverFor(fleet);
  const { exit, stdout } = await run(driver, "head -c 3000000 /dev/zero");
  assert.deepEqual([exit, stdout.length], [{ kind: "exited", code: 0 }, 3_000_000]);
});

Deno.test("a host that hangs up has completed a command only once it has sent its status and the end of output", async () => {
  await using fleet = await startFleet(1);
  const server = new ssh2.Server({ hostKeys: [Deno.readTextFileSync(fleet.keyFile)] }, (client) => {
    client.on("error", () => {}).on("authentication", (attempt) => attempt.accept());
    client.on("session", (accept) =>
      accept().on("exec", (accept, _reject, { command }) => {
        const stream = accept();
        stream.write("all\n", () => {
          if (command.includes("status")) stream.exit(0);
          if (command.includes("eof")) stream.eof();
          client.end();
        });
      }));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  fleet.resources.defer(() => new Promise((resolve) => server.close(resolve)));
  await using driver = driverFor(fleet, { hostKeys: "off" });
  const target = { kind: "ip", address: "127.0.0.1", port: server.address().port };
  for (const [sent, kind] of [["status eof", "exited"], ["status", "lost"], ["eof", "lost"]]) {
    const { exit, stdout } = await run(driver, sent, { target });
    assert.deepEqual([exit.kind, stdout], [kind, "all\n"], sent);
  }
});

Deno.test("pgrep does not find the shell that said the marker, however it is written", async () => {
  await using fleet = await startFleet(1);
  await using driver = driverFor(fleet);
  const name = crypto.randomUUID();
  for (
    const command of [`/usr/bin/pgrep -f ${name}`, `pgrep -f '${name}|;${name}'`, `pgrep -f "(${name}|${name})"\n`]
  ) {
    const { exit, stdout } = await run(driver, command);
    assert.deepEqual([exit, stdout], [{ kind: "exited", code: 1 }, ""], command);
  }
  assert.equal((await run(driver, `pgrep -x 'no|ne'; echo 'next'`)).stdout, "next\n");
});
