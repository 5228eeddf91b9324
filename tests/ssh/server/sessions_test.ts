import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { dirname } from "node:path";
import { sshdCommand } from "../../../scripts/lab/sshd.ts";
import { Message } from "../../../src/ssh/message.ts";
import type { ExecSession } from "../../../src/ssh/server/mod.ts";
import { testOn } from "../../support/servers.ts";
import { until } from "../../support/wait.ts";
import { identityIn, RawClient } from "./raw_client.ts";
import { serving } from "./serving.ts";

async function cat({ stdin, stdout, stderr, command }: ExecSession) {
  for await (const piece of stdin) await Promise.all([stdout.write(piece), command === "both" && stderr.write(piece)]);
  return 7;
}

testOn(
  ["openssh9", "openssh10"],
  "ssh gets both streams whole, across rekeying, and the exit code",
  async (version) => {
    await using box = await serving({ exec: cat });
    const ssh = version === "openssh10" ? `${dirname(sshdCommand(version)[0])}/ssh` : "ssh";
    const stdin = randomBytes(3_000_000).toString("hex");
    const log = `${box.root}/log`;
    const flags = ["-F", box.sshConfig, "-oRekeyLimit=1M", "-v", "-E", log];
    const { code, stdout, stderr } = await box.exec([ssh, ...flags, "door", "both"], { stdin });
    assert.deepEqual([code, stdout === stdin, stderr === stdin], [7, true, true]);
    const exchanges = Deno.readTextFileSync(log).match(/(?<=kex: algorithm: )\S+/g)!;
    assert.ok(exchanges.length > 2);
    if (version === "openssh10") assert.deepEqual([...new Set(exchanges)], ["mlkem768x25519-sha256"]);
  },
);

Deno.test("a handler is told the command, the user, the fingerprint and the environment", async () => {
  await using box = await serving({ exec: (session) => session.stdout.write(JSON.stringify(session)) });
  const fingerprint = (await box.exec(["ssh-keygen", "-lf", box.keyFile])).stdout.split(" ")[1];
  const told = JSON.parse((await box.ssh(["-oSetEnv=A=é __proto__=x", "say 'hi'"])).stdout);
  assert.partialDeepStrictEqual(told, { command: "say 'hi'", user: "ada", address: "127.0.0.1", fingerprint });
  assert.deepEqual(Object.entries(told.env), [["A", "é"], ["__proto__", "x"]]);
  const types = ["connection-start", "login-start", "login-success", "message", "connection-end"];
  await until(() => box.events.length === types.length);
  assert.deepEqual(box.events.map(({ type }) => type), types);
  const connection = { user: "ada", method: "publickey", fingerprint };
  assert.partialDeepStrictEqual(box.events[3], { kind: "exec", text: "say 'hi'", connection });
});

Deno.test("only what has a handler is served, and nothing is forwarded", async () => {
  await using box = await serving({ subsystems: { clock: ({ stdout }) => stdout.write("noon") } });
  assert.partialDeepStrictEqual(await box.ssh(["-s", "clock"]), { code: 0, stdout: "noon" });
  const forwards = [["-W", `127.0.0.1:${box.port}`], ["-N", "-oExitOnForwardFailure=yes", "-R0:127.0.0.1:1"]];
  for (const words of [["ls"], [], ["-s", "constructor"], ["-s", "sftp"], ...forwards]) {
    assert.equal((await box.ssh(words)).code, 255, words.join(" "));
  }
});

Deno.test("a handler that throws, or gives no proper code, fails its own session and no other", async () => {
  const gate = Promise.withResolvers<void>();
  await using box = await serving({
    exec({ command }) {
      if (command === "wait") return gate.promise;
      if (command === "throw") throw new Error("the secret is 42");
      return JSON.parse(command);
    },
  });
  const waiting = box.ssh(["wait"]);
  await until(() => box.events.some(({ type }) => type === "message"));
  for (const command of ["throw", "256", "0.5", "false"]) {
    assert.partialDeepStrictEqual(await box.ssh([command]), {
      code: 1,
      stderr: "error: the server's handler failed\n",
    });
  }
  gate.resolve();
  assert.equal((await waiting).code, 0);
  assert.equal(box.events.find((event) => event.type === "error")?.error.message, "the secret is 42");
});

Deno.test("readAll takes input up to its limit, and never a part for the whole", async () => {
  const read: number[] = [];
  let settled = 0;
  await using box = await serving({
    exec: ({ readAll }) => readAll(4).then(({ length }) => void read.push(length)).finally(() => settled++),
  });
  assert.equal((await box.ssh(["x"], { stdin: "1234" })).code, 0);
  const refusal = { code: 1, stderr: "error: the input is longer than 4 bytes\n" };
  assert.partialDeepStrictEqual(await box.ssh(["x"], { stdin: "12345" }), refusal);
  {
    using client = await RawClient.connect(box.port);
    await client.logIn(identityIn(box.keyFile), "ada");
    await client.send(Message.ChannelData, await client.start("x"), "12");
  }
  await until(() => settled === 3);
  assert.deepEqual(read, [4]);
});

Deno.test("paramiko logs in each way, runs a command, and resizes a shell", async () => {
  await using box = await serving((_, key) => ({
    auth: {
      keys: { ada: [key] },
      passwords: { ada: "pw" },
      keyboardInteractive: async ({ ask }) => await ask("Code: ") === "9",
    },
    exec: cat,
    async shell({ pty, stdout }) {
      const resized = new Promise<void>((resolve) => pty!.onResize(resolve));
      await stdout.write(`${pty!.term} ${pty!.columns}x${pty!.rows}\n`);
      await resized;
      await stdout.write(`${pty!.columns}x${pty!.rows}\r\n`);
    },
  }));
  const script = `
import paramiko, sys
for log_in in [
    lambda t: t.auth_password("ada", "pw"),
    lambda t: t.auth_interactive("ada", lambda *_: ["9"]),
    lambda t: t.auth_publickey("ada", paramiko.Ed25519Key(filename=sys.argv[2])),
]:
    with paramiko.Transport(("127.0.0.1", int(sys.argv[1]))) as t:
        t.start_client()
        log_in(t)
        c = t.open_session()
        c.exec_command("cat")
        c.sendall(b"hello")
        c.shutdown_write()
        print(c.makefile().read(), c.recv_exit_status(), end=" ")
        c = t.open_session()
        c.get_pty("vt220", 100, 30)
        c.invoke_shell()
        lines = c.makefile("rb")
        first = lines.readline()
        c.resize_pty(50, 10)
        print(first + lines.read(), c.recv_exit_status())
`;
  const { stdout, stderr } = await box.exec(["/usr/bin/python3", "-Wignore", "-c", script, `${box.port}`, box.keyFile]);
  assert.equal(stdout, "b'hello' 7 b'vt220 100x30\\r\\n50x10\\r\\n' 0\n".repeat(3), stderr);
  const methods = box.events.flatMap((event) => event.type === "login-success" ? [event.connection.method] : []);
  assert.deepEqual(methods, ["password", "keyboard-interactive", "publickey"]);
});

Deno.test("a client's signal ends its session, and is not reported as success", async () => {
  let signal: AbortSignal | undefined;
  await using box = await serving({
    auth: "accept-all",
    exec: (session) => new Promise<void>((resolve) => (signal = session.signal).onabort = () => resolve()),
  });
  using client = await RawClient.connect(box.port);
  await client.logIn(identityIn(box.keyFile), "ada");
  client.send(Message.ChannelRequest, await client.start("x"), "signal", false, "TERM");
  const request = await client.expect(Message.ChannelRequest);
  assert.deepEqual([request.uint32(), request.text(), signal?.aborted], [0, "exit-signal", true]);
});
