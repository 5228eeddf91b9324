import assert from "node:assert/strict";
import { userInfo } from "node:os";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { Message } from "../../../src/ssh/message.ts";
import { parseAuthorizedKey } from "../../../src/ssh/server/login/authorized_key.ts";
import type { ExecSession, ServerOptions } from "../../../src/ssh/server/mod.ts";
import { generateKey } from "../../support/keys.ts";
import { identityIn, RawClient } from "./raw_client.ts";
import { type Serving, serving } from "./serving.ts";

const exec = ({ command, env, pty, stdout }: ExecSession) => stdout.write(JSON.stringify({ command, env, pty: !!pty }));

async function takesKey(box: Serving, keyFile = box.keyFile) {
  using client = await RawClient.connect(box.port);
  return await client.logIn(identityIn(keyFile), "ada");
}

async function takesPassword(box: Serving, user: string, password: string) {
  using client = await RawClient.connect(box.port);
  client.send(Message.AuthRequest, user, "ssh-connection", "password", false, password);
  return (await client.next())?.[0] === Message.AuthSuccess;
}

Deno.test("no one is let in until the server is told whom", async () => {
  for (const auth of [undefined, {}, "reject-all", { keys: [] }] satisfies ServerOptions["auth"][]) {
    await using box = await serving({ auth, exec });
    assert.match((await box.ssh(["x"])).stderr, /Permission denied \(publickey\)/);
    assert.equal(await takesPassword(box, "ada", ""), false);
  }
  await using box = await serving({ auth: "accept-all", exec });
  assert.equal((await box.ssh(["-oPubkeyAuthentication=no", "x"])).code, 0);
});

for (const type of ["ed25519", "ecdsa", "rsa"] as const) {
  Deno.test(`a right ${type} key with a wrong signature is refused`, async () => {
    await using box = await serving({ exec });
    const [right, wrong] = [`${box.dir}/right`, `${box.dir}/wrong`];
    box.write(box.authorizedKeys, (await Promise.all([generateKey(right, type), generateKey(wrong, type)]))[0]);
    assert.equal((await box.ssh(["-i", right, "x"])).code, 0);
    using client = await RawClient.connect(box.port);
    for (const forgery of [{ signer: identityIn(wrong) }, { user: "eve" }, { sessionId: Buffer.alloc(32) }]) {
      assert.equal(await client.logIn(identityIn(right), "ada", forgery), false);
    }
    assert.equal(await client.logIn(identityIn(wrong), "ada"), false);
    assert.equal(await client.logIn(identityIn(right), "ada"), true);
  });
}

Deno.test("asking whether a key would do opens no session", async () => {
  await using box = await serving({ exec });
  using client = await RawClient.connect(box.port);
  const { type, blob } = identityIn(box.keyFile).publicKey;
  client.send(Message.AuthRequest, "ada", "ssh-connection", "publickey", false, type, blob);
  await client.expect(Message.AuthKeyAccepted);
  await assert.rejects(client.start("x"), /hung up/);
});

Deno.test("a table takes only each user's own password, and no event holds one", async () => {
  await using box = await serving({ auth: { passwords: { ada: "quince", bob: "medlar" } } });
  assert.equal(await takesPassword(box, "ada", "quince"), true);
  const wrong = [["ada", "medlar"], ["ada", "quinc"], ["ada", ""], ["eve", ""], ["constructor", String(Object)]];
  for (const [user, password] of wrong) assert.equal(await takesPassword(box, user, password), false, user);
  assert.equal(box.events.filter(({ type }) => type === "login-failure").length, wrong.length);
  assert.doesNotMatch(Deno.inspect(box.events, { depth: 9 }), /quinc|medlar/);
});

Deno.test("only true from a callback lets a client in", async () => {
  let answer: () => unknown;
  const decide = () => answer() as boolean;
  await using box = await serving({ auth: { keys: decide, passwords: (a) => a.matches("pw") && decide() } });
  for (answer of [() => "yes", () => undefined, () => Promise.resolve(false), () => assert.fail("down")]) {
    assert.deepEqual([await takesKey(box), await takesPassword(box, "ada", "pw")], [false, false]);
  }
  answer = () => Promise.resolve(true);
  const verdicts = [await takesKey(box), await takesPassword(box, "ada", "pw"), await takesPassword(box, "ada", "no")];
  assert.deepEqual(verdicts, [true, true, false]);
});

Deno.test("ssh answers questions, and is offered only the chosen methods, in their order", async () => {
  await using box = await serving((_, key) => ({
    exec,
    auth: {
      keys: [key],
      passwords: { ada: "pw" },
      keyboardInteractive: async ({ ask }) => await ask("One?") + await ask("Two?") === "12",
      methods: ["password", "keyboard-interactive"],
    },
  }));
  assert.match((await box.ssh(["x"])).stderr, /Permission denied \(password,keyboard-interactive\)/);
  assert.equal(await takesKey(box), false);
  for (const [second, code] of [[2, 0], [3, 255]]) {
    const askpass = box.write("askpass", `#!/bin/sh\ncase $1 in *One*) echo 1;; *) echo ${second};; esac`);
    Deno.chmodSync(askpass, 0o755);
    const env = { SSH_ASKPASS: askpass, SSH_ASKPASS_REQUIRE: "force" };
    assert.equal((await box.ssh(["-oBatchMode=no", "-oPasswordAuthentication=no", "x"], { env })).code, code);
  }
});

Deno.test("a connection ends after six failed attempts, however fast they are sent", async () => {
  let weighed = 0;
  await using box = await serving({ auth: { passwords: () => ++weighed > 6 } });
  using client = await RawClient.connect(box.port);
  for (let n = 0; n < 20; n++) client.send(Message.AuthRequest, `u${n}`, "ssh-connection", "password", false, "x");
  await assert.rejects(client.expect(Message.AuthSuccess), /hung up/);
  assert.equal(weighed, 6);
});

Deno.test("a list takes fingerprints as ssh-keygen prints them", async () => {
  await using first = await serving();
  const fingerprint = (await first.exec(["ssh-keygen", "-lf", first.keyFile])).stdout.split(" ")[1];
  await using box = await serving({ auth: { keys: { ada: [fingerprint] } } });
  assert.deepEqual([await takesKey(box, first.keyFile), await takesKey(box)], [true, false]);
});

Deno.test("authorized_keys is followed as it changes, and an option is honoured or its key refused", async () => {
  await using box = await serving();
  const key = box.publicKey;
  const admits = {
    [`\ufeff# team\r\n\r\n  ${key} ada@desk\r\n`]: true,
    [`# ${key}`]: false,
    [`Restrict,no-X11-forwarding,permitopen="a:1" ${key}`]: true,
    [`from="10.0.0.0/8,127.0.0.?" ${key}`]: true,
    [`from="10.0.0.0/8" ${key}`]: false,
    [`from="10.0.0.0/8" ${key}\nfrom="127.0.0.0/8" ${key}`]: true,
    [`from="*,!127.0.0.0/24" ${key}`]: false,
    [`from="*,!localhost" ${key}`]: false,
    [`from="*,!127.0.0.0/99" ${key}`]: false,
    [`from="" ${key}`]: false,
    [`expiry-time="29990101" ${key}`]: true,
    [`expiry-time="202001011200Z" ${key}`]: false,
    [`expiry-time="soon" ${key}`]: false,
    [`cert-authority ${key}`]: false,
    [`principals="ada" ${key}`]: false,
    [`verify-required ${key}`]: false,
    [`command=ls ${key}`]: false,
    [`command="a",command="b" ${key}`]: false,
    [`command="open ${key}`]: false,
    [`no-pty from="*" ${key}`]: false,
  };
  for (const [text, expected] of Object.entries(admits)) {
    box.write(box.authorizedKeys, text);
    assert.equal(await takesKey(box), expected, text);
  }
  assert.ok(box.events.some((event) => event.type === "error" && /line 1.*cert-authority/.test(event.error.message)));
  box.write(box.authorizedKeys, Buffer.from(`\ufeff${key}\r\n`, "utf16le"));
  assert.equal(await takesKey(box), true);
  Deno.removeSync(box.authorizedKeys);
  assert.equal(await takesKey(box), false);
});

Deno.test("a forced command replaces every request, and no-pty and environment hold", async () => {
  await using box = await serving({ exec, shell: () => 9, subsystems: { sftp: () => 9 } });
  box.write(box.authorizedKeys, `command="say \\"a, b\\"",environment="ROLE=guest",no-pty ${box.publicKey}`);
  const told = async (...words: string[]) =>
    JSON.parse((await box.ssh(["-oSetEnv=ROLE=admin SSH_ORIGINAL_COMMAND=lie", ...words])).stdout);
  const forced = { command: 'say "a, b"', env: { ROLE: "guest" }, pty: false };
  assert.deepEqual(await told("rm"), { ...forced, env: { ROLE: "guest", SSH_ORIGINAL_COMMAND: "rm" } });
  assert.deepEqual([await told(), await told("-s", "sftp")], [forced, forced]);
  assert.match((await box.ssh(["-tt", "x"])).stderr, /PTY allocation request failed/);
});

Deno.test("any forced command survives quoting, and never passes for another option or key", async () => {
  const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
  const pieces = fc.array(fc.constantFrom('"', "\\a", ",", " ", "no-pty", "=", key, "é"));
  const property = fc.property(pieces, (parts) => {
    const command = parts.join("");
    const { restrictions } = parseAuthorizedKey(`command="${command.replaceAll('"', '\\"')}" ${key}`);
    assert.deepEqual(restrictions, { command });
  });
  await fc.assert(property, { seed: 9, numRuns: 300 });
});

Deno.test("a key logs in only under the names that it was given for", async (t) => {
  const own = userInfo().username;
  const cases = [
    ["a file alone", (path) => ({ authorizedKeys: path }), [own]],
    ["a list alone", (_path, key) => ({ keys: [key] }), [own]],
    ["a file for each user", (path) => ({ authorizedKeys: { ada: path } }), ["ada"]],
    ["a list for each user", (_path, key) => ({ keys: { ada: [], bob: [key] } }), ["bob"]],
    ["any name", (path) => ({ authorizedKeys: { "*": path } }), [own, "ada", "bob"]],
  ];
  for (const [name, auth, admitted] of cases) {
    await t.step(name, async () => {
      await using box = await serving((box, key) => ({
        auth: auth(`${box.home}/.ssh/authorized_keys`, key),
        exec: ({ user, stdout }) => stdout.write(user),
      }));
      const said = await Promise.all([own, "ada", "bob"].map((user) => box.ssh(["-l", user, "whoami"])));
      assert.deepEqual(said.map(({ stdout }) => stdout).filter(Boolean), admitted);
    });
  }
});
