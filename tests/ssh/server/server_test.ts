import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { type ServerOptions, serveSsh } from "../../../src/ssh/server/mod.ts";
import { sandbox } from "../../support/astu.ts";
import { generateKey } from "../../support/keys.ts";
import { until } from "../../support/wait.ts";
import { serving } from "./serving.ts";

const exec = () => {};

Deno.test("a host key is made once, kept private, and never replaced", async () => {
  await using box = await sandbox();
  const options = { port: 0, hostKeyFolder: `${box.dir}/new/keys` };
  await using first = await serveSsh(options);
  await using second = await serveSsh(options);
  const path = `${options.hostKeyFolder}/ssh_host_ed25519_key`;
  assert.deepEqual(second.hostKeys, first.hostKeys);
  assert.deepEqual(first.hostKeys, [(await box.exec(["ssh-keygen", "-yf", path])).stdout.trim()]);
  assert.equal(Deno.statSync(path).mode! & 0o777, 0o600);
  box.write(path, "torn");
  await assert.rejects(serveSsh(options), { code: "CONFIG_INVALID" });
  assert.equal(Deno.readTextFileSync(path), "torn");
});

Deno.test("ssh can use each kind of host key and key exchange, and only the chosen ciphers", async () => {
  await using keys = await sandbox();
  for (const type of ["ecdsa", "rsa"] as const) await generateKey(`${keys.dir}/ssh_host_${type}_key`, type);
  const kex = [
    "curve25519-sha256@libssh.org",
    "ecdh-sha2-nistp256",
    "ecdh-sha2-nistp384",
    "diffie-hellman-group14-sha256",
    "diffie-hellman-group16-sha512",
  ];
  await using box = await serving({ exec, hostKeyFolder: keys.dir, algorithms: { kex, cipher: ["aes256-ctr"] } });
  const flags = [
    ...kex.map((name) => `-oKexAlgorithms=${name}`),
    ...["ecdsa-sha2-nistp256", "rsa-sha2-256", "rsa-sha2-512"].map((name) => `-oHostKeyAlgorithms=${name}`),
  ];
  for (const flag of flags) assert.partialDeepStrictEqual(await box.ssh([flag, "x"]), { code: 0, stderr: "" }, flag);
  for (const flag of ["-caes128-ctr", "-oHostKeyAlgorithms=ssh-rsa", "-oKexAlgorithms=curve25519-sha256"]) {
    assert.match((await box.ssh(["-oLogLevel=INFO", flag, "x"])).stderr, /no matching/);
  }
});

Deno.test("by default it takes port 10022, on 127.0.0.1 alone, and keeps its key under the home folder", async () => {
  await using box = await sandbox();
  const script = `
    import { serveSsh } from "${import.meta.resolve("../../../src/ssh/server/mod.ts")}";
    await using server = await serveSsh();
    const reach = (hostname) => Deno.connect({ hostname, port: 10022 }).then((c) => (c.close(), "yes"), () => "no");
    console.log(server.port, await reach("127.0.0.1"), await reach("127.0.0.2"));`;
  const config = `--config=${import.meta.dirname}/../../../deno.json`;
  const { stdout, stderr } = await box.exec([Deno.execPath(), "run", "-A", config, box.write("main.js", script)], {
    env: { NO_COLOR: "1" },
  });
  assert.equal(stdout, "10022 yes no\n", stderr);
  assert.ok(existsSync(`${box.home}/.local/share/astu/host_keys/ssh_host_ed25519_key`));
});

Deno.test("it serves on a listener that it is given, and finishes if the owner closes that", async () => {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await using box = await serving({ exec, listener, port: undefined, onEvent: () => assert.fail("ignored") });
  assert.equal(box.port, listener.addr.port);
  assert.equal((await box.ssh(["x"])).code, 0);
  listener.close();
  await box.server.finished;
});

Deno.test("a server that is not enabled touches nothing", async () => {
  await using box = await sandbox();
  await using server = await serveSsh({
    enabled: false,
    hostKeyFolder: `${box.dir}/k`,
    auth: { authorizedKeys: "none" },
  });
  await server.finished;
  assert.deepEqual([server.port, existsSync(`${box.dir}/k`)], [0, false]);
});

Deno.test("stopListening lets a session finish, and close fails the rest", async () => {
  const gate = Promise.withResolvers<void>();
  let tidied = false;
  await using box = await serving({
    exec: ({ command, signal }) =>
      command === "gate" ? gate.promise : new Promise((wake) => signal.onabort = wake).then(() => void (tidied = true)),
  });
  const [gated, endless] = [box.ssh(["gate"]), box.ssh(["endless"])];
  await until(() => box.events.filter(({ type }) => type === "message").length === 2);
  const live = box.server.connections();
  const each = { address: "127.0.0.1", user: "ada", method: "publickey" };
  assert.partialDeepStrictEqual(live, [{ id: 1, ...each }, { id: 2, ...each }]);
  assert.ok(live.every((one) => one.durationMs > 0 && one.port > 0 && one.fingerprint && +one.startedAt <= Date.now()));

  let finished = false;
  box.server.finished.then(() => finished = true);
  box.server.stopListening();
  // Another test's child holds a copy of the socket, from its fork until its exec.
  await until(() => Deno.connect({ hostname: "127.0.0.1", port: box.port }).then((open) => open.close(), () => true));
  assert.match((await box.ssh(["late"])).stderr, /Connection refused/);
  gate.resolve();
  assert.deepEqual([(await gated).code, finished], [0, false]);
  await box.server.close();
  assert.deepEqual([tidied, (await endless).code, finished, box.server.connections()], [true, 255, true, []]);
});

Deno.test("a mistake in the options is named at the start", async () => {
  await using box = await serving();
  const mistakes: [object, RegExp][] = [
    [{ port: box.port }, /cannot listen on port \d+ of 127.0.0.1: address already in use/],
    [{ enabled: "false" }, /"enabled" must be true or false/],
    [{ limit: {} }, /no option "limit"/],
    [{ limits: { sessions: 0 } }, /"sessions" must be a number above 0/],
    [{ admission: { alow: [] } }, /no option "alow"/],
    [{ admission: { deny: ["10.1"] } }, /"10.1", which is not an address/],
    [{ auth: "accept" }, /"auth" must be/],
    [{ auth: { passwords: "secret" } }, /"passwords" must be a plain object or a function/],
    [{ auth: { passwords: ["secret"] } }, /"passwords" must be/],
    [{ auth: { passwords: new Map() } }, /"passwords" must be/],
    [{ auth: { keys: box.publicKey } }, /"keys" must be an array/],
    [{ admission: { allow: "127.0.0.1" } }, /"allow" must be an array/],
    [{ admission: { allow: null } }, /"allow" must be an array/],
    [{ admission: () => false }, /"admission" must be/],
    [{ algorithms: { ciphers: [] } }, /no option "ciphers"/],
    [{ subsystems: { sftp: "folder" } }, /"subsystems" must be/],
    [{ port: "22" }, /"port" must be/],
    [{ auth: { passwords: { ada: undefined } } }, /no password for ada/],
    [{ auth: { keys: ["~/.ssh/id.pub"] } }, /auth.keys\[0\] lets no one in/],
    [{ auth: { methods: ["password"] } }, /nothing to check it with/],
    [{ auth: { authorizedKeys: `${box.dir}/none` } }, /no file of authorized keys/],
    [{ algorithms: { cipher: ["rot13"] } }, /names "rot13"/],
  ];
  for (const [mistake, message] of mistakes) {
    const options: ServerOptions = { port: 0, hostKeyFolder: box.dir, ...mistake };
    await assert.rejects(serveSsh(options), { name: "AstuError", message });
  }
});
