import assert from "node:assert/strict";
import { join } from "node:path";
import { outputOf } from "../../scripts/process.ts";
import { fromRoot } from "../../scripts/root.ts";
import { AstuError, type connect, type HostKeyQuestion, loginMethods, type Prompt } from "../../src/ssh/mod.ts";
import { startFleet, TESTER_PASSWORD } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";
import { SERVERS, testOn } from "../support/servers.ts";
import { connectTo, within } from "./ssh_rig.ts";

testOn(SERVERS, "the details are those that the host sees", async (server) => {
  await using fleet = await startFleet(1, { server });
  const algorithms = { kex: ["ecdh-sha2-nistp256"], cipher: ["aes256-ctr"], mac: ["hmac-sha2-256"] };
  await using client = await connectTo(fleet, { algorithms }, "127.0.1.1");
  const [from, fromPort, to, toPort] = (await client.exec("echo $SSH_CONNECTION")).stdout.trim().split(" ");
  const listed = await fleet.exec(["ssh-keygen", "-lf", fleet.write("host.pub", fleet.hostKey)]);
  const { serverVersion, ...details } = client.details;
  assert.match(
    serverVersion,
    { openssh9: /^SSH-2.0-OpenSSH_9/, openssh10: /OpenSSH_10/, dropbear: /dropbear/ }[server],
  );
  assert.deepEqual(details, {
    host: "127.0.1.1",
    port: fleet.port,
    user: fleet.user,
    clientVersion: "SSH-2.0-astu",
    localAddress: { hostname: from, port: Number(fromPort) },
    remoteAddress: { hostname: to, port: Number(toPort) },
    hostKey: { type: "ssh-ed25519", fingerprint: listed.stdout.split(" ")[1], publicKey: fleet.hostKey },
    algorithms: { kex: "ecdh-sha2-nistp256", hostKey: "ssh-ed25519", cipher: "aes256-ctr", mac: "hmac-sha2-256" },
  });
  const methods = await loginMethods("web1", within(fleet));
  assert.deepEqual(methods, server === "dropbear" ? ["publickey", "password"] : ["publickey"]);
});

Deno.test("host keys are strict, and a callback decides on all but a changed one", async () => {
  await using fleet = await startFleet(1);
  const knownHostsFile = join(fleet.root, "other_hosts");
  await assert.rejects(connectTo(fleet, { knownHostsFile }), (error) => {
    assert.ok(error instanceof AstuError);
    return error.code === "SSH_HOST_KEY" && error.suggestion!.includes('hostKeys: "accept-new"');
  });
  await assert.rejects(loginMethods("web1", within(fleet, { knownHostsFile })), { code: "SSH_HOST_KEY" });

  const asked: HostKeyQuestion[] = [];
  const saying = (verdict: unknown, sshOptions: string[] = []) =>
    connectTo(fleet, { knownHostsFile, sshOptions, verifyHostKey: (key) => (asked.push(key), verdict as boolean) });
  for (const no of [false, undefined, "no"]) await assert.rejects(saying(no), /host key was refused/);
  await assert.rejects(saying(false, ["StrictHostKeyChecking=no"]), /host key was refused/);
  assert.doesNotMatch(fleet.log(), /Accepted/);
  for (const yes of [true, "remember", true]) await (await saying(yes)).close();
  assert.deepEqual(asked.slice(4).map(({ known }) => known), [false, false, true]);
  assert.partialDeepStrictEqual(asked[0], { host: "web1", port: fleet.port, publicKey: fleet.hostKey });
  const found = await outputOf(["ssh-keygen", "-F", `[web1]:${fleet.port}`, "-f", knownHostsFile]);
  assert.ok(found.includes(fleet.hostKey));

  fleet.write(knownHostsFile, `[web1]:${fleet.port} ${await generateKey(join(fleet.root, "impostor"))}\n`);
  await assert.rejects(saying(true), /host key has changed/);
  assert.equal(asked.length, 7);
});

Deno.test("a folder stands in for ~/.ssh, and keys in memory need no folder, through a jump host too", async () => {
  await using fleet = await startFleet(2);
  fleet.write(fleet.sshConfig, `Host app\n HostName 127.0.1.2\n ProxyJump web2\nHost *\n Port ${fleet.port}\n`);
  const address = async (connecting: ReturnType<typeof connect>) => {
    await using client = await connecting;
    return [(await client.exec("echo $SSH_CONNECTION")).stdout.split(" ")[2], client.details.localAddress];
  };
  assert.deepEqual(await address(connectTo(fleet, {}, "app")), ["127.0.1.2", undefined]);
  assert.equal(fleet.log().match(/Accepted/g)?.length, 2);

  const key = await Deno.readFile(fleet.keyFile);
  await outputOf(["ssh-keygen", "-q", "-p", "-a", "1", "-N", "open sesame", "-f", fleet.keyFile]);
  const locked = await Deno.readTextFile(fleet.keyFile);
  await Deno.remove(fleet.keyFile);
  await assert.rejects(connectTo(fleet), { code: "SSH_AUTH_FAILED" });
  assert.deepEqual(await address(connectTo(fleet, { keys: [key] }, "app")), ["127.0.1.2", undefined]);
  await assert.rejects(connectTo(fleet, { keys: [locked] }), /an encrypted key was skipped/);
  await (await connectTo(fleet, { keys: [locked], passphrase: "open sesame" })).close();
  const answers = ["wrong", "open sesame"];
  await (await connectTo(fleet, { keys: [locked], prompt: () => answers.shift() })).close();
  assert.deepEqual(answers, []);
  await assert.rejects(connectTo(fleet, { keys: ["s3cret"] }), { message: /^the key keys\[0\] is not a private key/ });
});

Deno.test("a password is given, or asked for once", { ignore: Deno.uid() !== 0 }, async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["PasswordAuthentication yes", "PubkeyAuthentication no"] });
  await assert.rejects(connectTo(fleet, {}, "tester@web1"), { suggestion: /use the password or prompt option\.$/ });
  await using given = await connectTo(fleet, { password: TESTER_PASSWORD }, "tester@web1");
  assert.equal((await given.exec("whoami")).stdout, "tester\n");
  const prompts: Prompt[] = [];
  await (await connectTo(fleet, { user: "tester", prompt: (prompt) => (prompts.push(prompt), TESTER_PASSWORD) }))
    .close();
  assert.deepEqual(prompts, [{ kind: "password", text: `Password for tester@web1:${fleet.port}:`, echo: false }]);
});

Deno.test("an existing socket is used in place of the route, and closed however it goes", async () => {
  await using fleet = await startFleet(2);
  const dial = () => Deno.connect({ hostname: "127.0.1.2", port: fleet.port });
  const socket = await dial();
  await using client = await connectTo(fleet, { socket, sshOptions: ["ProxyCommand=false"] });
  assert.match((await client.exec("echo $SSH_CONNECTION")).stdout, / 127\.0\.1\.2 /);
  socket.close();
  assert.equal((await client.closed)?.code, "SSH_CONNECTION_FAILED");
  const refused = await dial();
  await assert.rejects(connectTo(fleet, { socket: refused }, "stranger.invalid"), /host key is not known/);
  assert.throws(() => refused.close(), Deno.errors.BadResource);
});

Deno.test("each timeout, and the signal, ends its own wait", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["ClientAliveInterval 1"] });
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const target = `127.0.0.1:${silent.addr.port}`;
  const timedOut = { code: "SSH_TIMEOUT", message: "timed out in the SSH handshake", suggestion: /TimeoutMs/ };
  await assert.rejects(connectTo(fleet, { connectTimeoutMs: 700 }, target), timedOut);
  await assert.rejects(connectTo(fleet, { connectTimeoutMs: 0, negotiationTimeoutMs: 50 }, target), timedOut);
  const signal = AbortSignal.timeout(50);
  await assert.rejects(connectTo(fleet, { connectTimeoutMs: 0, signal }, target), { name: "TimeoutError" });

  await using client = await connectTo(fleet, { idleTimeoutMs: 2000, sshOptions: ["ServerAliveInterval=1"] });
  assert.equal((await client.exec("for n in $(seq 13); do echo $n; sleep 0.2; done")).success, true);
  await assert.rejects(client.exec("sleep 100"), { code: "SSH_TIMEOUT", message: /idle/ });
  assert.equal((await client.closed)?.code, "SSH_TIMEOUT");
});

Deno.test("bad input is refused before anything is dialled", async () => {
  await using fleet = await startFleet(1);
  for (const target of ["", "web1,web2", "web1 web2", "-oProxyCommand=x", "web1:0", "web[1-2]"]) {
    await assert.rejects(connectTo(fleet, {}, target), { code: "TARGET_INVALID" }, target);
  }
  for (
    const options of [
      { port: 70000 },
      { user: "other" },
      { idleTimeoutMs: NaN },
      { rekey: { bytes: 0 } },
      { hostKeys: "yes" as "off" },
      { algorithms: { cipher: ["rot13"] } },
      { algorithms: { kex: [] } },
      { sshOptions: ["Prot=22"] },
    ]
  ) await assert.rejects(connectTo(fleet, options, "ops@web1"), { code: "USAGE" }, JSON.stringify(options));
  await assert.rejects(connectTo(fleet, { sshFolder: join(fleet.root, "absent") }), { code: "CONFIG_NOT_FOUND" });
  assert.doesNotMatch(fleet.log(), /Connection|Accepted/);
  await using client = await connectTo(fleet, { hostKeys: "off" }, "::1");
  assert.equal(client.details.remoteAddress?.hostname, "::1");
});

Deno.test("a program exits by itself once its clients are disposed of", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["Subsystem sftp internal-sftp"] });
  const program = fleet.write(
    "program.ts",
    `import { connect } from ${JSON.stringify(fromRoot("src/ssh/mod.ts"))};
     const options = { idleTimeoutMs: 3_600_000, sshOptions: ["ServerAliveInterval=3600"] };
     await connect("web1", { jump: "web2", user: "no-such-user" }).catch(({ code }) => console.log(code));
     await using client = await connect("web1", { ...options, jump: "web2" });
     await using proxied = await connect("web3", { sshOptions: ["ProxyCommand=ssh -F ${fleet.sshConfig} -W %h:%p web4"] });
     await client.spawn("sleep 1000");
     await client.shell();
     await client.sftp();
     console.log((await proxied.exec("echo ran")).stdout);`,
  );
  const run = await fleet.exec([Deno.execPath(), "run", "-qA", `--config=${fromRoot("deno.json")}`, program]);
  assert.partialDeepStrictEqual(run, { code: 0, stdout: "SSH_AUTH_FAILED\nran\n\n", stderr: "" });
});
