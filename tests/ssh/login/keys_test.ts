import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash, generateKeyPairSync, sign } from "node:crypto";
import { createServer } from "node:net";
import { encodeFields, encodeMessage, WireReader } from "../../../src/ssh/wire.ts";
import { type Fleet, startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { assertLogsIn, authorize, failure, makeKey, PASSPHRASE, SERVERS, startAgent } from "./logging_in.ts";

for (const server of SERVERS) {
  Deno.test(`${server} takes encrypted keys, and the last of many in the agent`, async () => {
    await using fleet = await startFleet(2, { server });
    const file = fleet.write("passphrase", `${PASSPHRASE}\r\n`);
    for (const flags of ["-t ed25519", "-t ecdsa -b 521 -m PEM", "-t rsa -b 2048 -m PKCS8"]) {
      const key = authorize(fleet, await makeKey(fleet, flags, PASSPHRASE));
      await assertLogsIn(fleet, ["-i", key, "--password-file", file]);
    }
    const keys = await Promise.all(Array.from({ length: 30 }, () => makeKey(fleet)));
    authorize(fleet, keys[29]);
    Deno.removeSync(fleet.keyFile);
    await assertLogsIn(fleet, [], { env: await startAgent(fleet, ...keys) });
  });
}

Deno.test("a key that worked goes first for the next host", async () => {
  await using fleet = await startFleet(4, { sshdConfig: ["LogLevel VERBOSE"] });
  const keys = [await makeKey(fleet), await makeKey(fleet), fleet.keyFile];
  await assertLogsIn(fleet, ["--concurrency=1", ...keys.flatMap((key) => ["-i", key])]);
  assert.equal(fleet.log().match(/Failed publickey/g)?.length, 2);
});

Deno.test("500 tasks share one agent", async () => {
  await using fleet = await startFleet(500, { sshdConfig: ["KexAlgorithms curve25519-sha256"] });
  const env = await startAgent(fleet, fleet.keyFile);
  Deno.removeSync(fleet.keyFile);
  await assertLogsIn(fleet, ["--concurrency=500"], { env });
});

Deno.test("without its passphrase a key is skipped, and the error says what to do", async () => {
  await using fleet = await startFleet(1);
  const key = authorize(fleet, await makeKey(fleet, "-t ed25519 -a 1", PASSPHRASE));
  assert.match(await failure(fleet, ["-i", key]), /an encrypted key was skipped.*no passphrase was given.*ssh-add/);
  assert.match(
    await failure(fleet, ["-i", key, "--password-file", fleet.write("wrong", "no")]),
    /passphrase was wrong/,
  );
  const chacha = await makeKey(fleet, "-t ed25519 -a 1 -Z chacha20-poly1305@openssh.com", PASSPHRASE);
  assert.match(await failure(fleet, ["-i", chacha]), /a cipher that astu lacks.*ssh-keygen -p/);
});

async function certify(fleet: Fleet, authority: string, key: string, validity = "-5m:+1h"): Promise<string> {
  const flags = ["-s", authority, "-I", "test", "-n", fleet.user, "-V", validity];
  assert.equal((await fleet.exec(["ssh-keygen", ...flags, `${key}.pub`])).code, 0);
  return key;
}

for (const server of ["openssh9", "openssh10"] as const) {
  Deno.test(`${server} takes certificates`, async () => {
    await using fleet = await startFleet(1, { server });
    Deno.removeSync(fleet.keyFile);
    const authority = authorize(fleet, await makeKey(fleet), "cert-authority ");
    const rsa = await certify(fleet, authority, await makeKey(fleet, "-t rsa -b 2048"));
    await assertLogsIn(fleet, ["-i", rsa]);
    await assertLogsIn(fleet, [], { env: await startAgent(fleet, rsa) });

    const locked = await certify(fleet, authority, await makeKey(fleet, "-t ecdsa -a 1", PASSPHRASE));
    const unlock = ["-i", locked, "--password-file", fleet.write("passphrase", PASSPHRASE)];
    await assertLogsIn(fleet, unlock);
    Deno.renameSync(`${locked}-cert.pub`, `${fleet.dir}/moved`);
    await assertLogsIn(fleet, [...unlock, "--ssh-option", `CertificateFile=${fleet.dir}/moved`]);

    const old = await certify(fleet, authority, await makeKey(fleet), "20200101:20200103");
    assert.match(await failure(fleet, ["-i", old]), /a certificate has expired.*-cert.pub expired at 2020-01-0/);
  });
}

Deno.test("RSA signs with SHA-1 only where the settings allow it", async () => {
  await using fleet = await startFleet(1, { keyType: "rsa", sshdConfig: ["PubkeyAcceptedAlgorithms ssh-rsa"] });
  assert.match(await failure(fleet, []), /no key was accepted/);
  await assertLogsIn(fleet, ["--ssh-option", "PubkeyAcceptedAlgorithms=ssh-rsa"]);
});

Deno.test("a host may want two keys", async () => {
  await using fleet = await startFleet(2, { sshdConfig: ["AuthenticationMethods publickey,publickey"] });
  assert.match(await failure(fleet, []), /wants a second factor/);
  await assertLogsIn(fleet, ["-i", fleet.keyFile, "-i", authorize(fleet, await makeKey(fleet))]);
});

Deno.test("a hardware key works through the agent, and its file alone points to --transport openssh", async () => {
  await using fleet = await startFleet(1);
  Deno.removeSync(fleet.keyFile);
  // An agent that signs as a FIDO token does (OpenSSH's PROTOCOL.u2f).
  const type = "sk-ssh-ed25519@openssh.com";
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const blob = encodeFields(type, Buffer.from(publicKey.export({ format: "jwk" }).x!, "base64url"), "ssh:");
  const hash = (data: string | Buffer) => createHash("sha256").update(data).digest();
  const touched = encodeMessage(1, 7);
  const agent = createServer((socket) =>
    socket.on("error", () => {}).on("data", (request: Buffer) => {
      if (request[4] === 11) return void socket.write(encodeFields(encodeMessage(12, 1, blob, "token")));
      const fields = new WireReader(request, 5);
      const [_key, data] = [fields.bytes(), fields.bytes()];
      const signature = sign(null, Buffer.concat([hash("ssh:"), touched, hash(data)]), privateKey);
      socket.write(encodeFields(encodeMessage(14, Buffer.concat([encodeFields(type, signature), touched]))));
    })
  ).listen(`${fleet.dir}/agent`);
  fleet.resources.defer(() => new Promise((resolve) => agent.close(() => resolve())));
  fleet.write(fleet.authorizedKeys, `${type} ${blob.toString("base64")}\n`);
  const body = Buffer.concat([Buffer.from("openssh-key-v1\0"), encodeFields("none", "none", "", 1, blob, "")]);
  const label = "OPENSSH PRIVATE KEY-----\n";
  const file = fleet.write("handle", `-----BEGIN ${label}${body.toString("base64")}\n-----END ${label}`);

  await assertLogsIn(fleet, ["-i", file], { env: { SSH_AUTH_SOCK: `${fleet.dir}/agent` } });
  assert.match(await failure(fleet, ["-i", file]), /is a hardware key.*--transport openssh/);
});

Deno.test("--passphrase-file unlocks a key, and its line goes to no host", { ignore: Deno.uid() !== 0 }, async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["PasswordAuthentication yes"] });
  // The passphrase is the account's password too, so a host that got it would accept it.
  const key = await makeKey(fleet, "-t ed25519 -a 1", TESTER_PASSWORD);
  const flags = ["-l", "tester", "-i", key, "--passphrase-file", fleet.write("passphrase", TESTER_PASSWORD)];
  Deno.removeSync(fleet.keyFile);
  assert.match(await failure(fleet, flags), /authentication failed/);
  assert.doesNotMatch(fleet.log(), /(Accepted|Failed) password/);
  authorize(fleet, key);
  assert.equal((await fleet.astu("resume", "--include-unreached", "--confirm=1")).code, 0);
  assert.match(await failure(fleet, [...flags, "--sudo"]), /sudo needs a password/);
  await assertLogsIn(fleet, [...flags, "--password-file", fleet.write("password", "another")]);
});
