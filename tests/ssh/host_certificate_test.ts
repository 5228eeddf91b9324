import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { outputOf } from "../../scripts/process.ts";
import { sshClientFolders } from "../../scripts/lab/sshd.ts";
import { parseCertificate } from "../../src/ssh/certificate.ts";
import { hashName } from "../../src/ssh/known_hosts/hashed_name.ts";
import { sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { generateKey, type KeyType } from "../support/keys.ts";
import { testOn } from "../support/servers.ts";
import { assertRuns, driverFor, failureOf, run } from "./driving.ts";

const TYPES: KeyType[] = ["ed25519", "ecdsa", "rsa"];

/** Makes a key in `dir`, and has the authority there sign it. */
async function certify(dir: string, type: KeyType, flags: string[]): Promise<{ file: string; key: string }> {
  const file = `${dir}/${crypto.randomUUID()}`;
  const key = await generateKey(file, type);
  await outputOf(["ssh-keygen", "-q", "-s", `${dir}/ca`, "-I", "id", ...flags, `${file}.pub`]);
  return { file, key };
}

Deno.test("a certificate of any authority is read, and no altered one passes for signed", async () => {
  for (const type of TYPES) {
    await using box = await sandbox();
    const authority = await generateKey(`${box.dir}/ca`, type);
    const { file, key } = await certify(box.dir, type, ["-n", "a,b", "-V", "0x10:0x20", "-O", "force-command=x"]);
    const blob = Buffer.from(Deno.readTextFileSync(`${file}-cert.pub`).split(" ")[1], "base64");
    const read = parseCertificate(blob);
    const expected = { kind: "user", principals: ["a", "b"], validAfter: 16, validBefore: 32 };
    assert.partialDeepStrictEqual(read, { ...expected, criticalOptions: ["force-command"] });
    assert.deepEqual([read.key, read.authority].map(({ type, blob }) => `${type} ${blob.toString("base64")}`), [
      key,
      authority,
    ]);
    assert.ok(read.isSigned());
    assert.ok(!parseCertificate(Buffer.concat([blob, Buffer.of(0)])).isSigned());
    blob[blob.indexOf("force-command")] ^= 1;
    assert.ok(!parseCertificate(blob).isSigned());
  }
});

testOn(["openssh9", "openssh10"], "a host's certificate counts exactly where it does for ssh", async (server, t) => {
  await using box = await sandbox();
  const ca = await generateKey(`${box.dir}/ca`, "rsa");
  const authority = `@cert-authority * ${ca}\n`;
  const good = ["-h", "-n", "127.0.1.1"];
  const client = `${sshClientFolders().at(server === "openssh10" ? -1 : 0)}/ssh`;

  /** `known` gives each known_hosts to try, with the refusal that it should bring. */
  const check = (
    name: string,
    type: KeyType,
    flags: string[],
    known: (key: string, host: string, certificate: string) => [string, RegExp?][],
  ) =>
    t.step(name, async () => {
      const { file, key } = await certify(box.dir, type, flags);
      await using fleet = await startFleet(1, {
        server,
        hostKeyTypes: [],
        sshdConfig: [`HostKey ${file}`, `HostCertificate ${file}-cert.pub`, "RekeyLimit 16K"],
      });
      for (
        const [text, refusal] of known(key, `[127.0.1.1]:${fleet.port}`, Deno.readTextFileSync(`${file}-cert.pub`))
      ) {
        fleet.write(fleet.knownHosts, text);
        const ssh = await fleet.exec([client, "-F", fleet.sshConfig, "-o", "BatchMode=yes", "127.0.1.1", "true"]);
        assert.equal(ssh.code, refusal ? 255 : 0, text + ssh.stderr);
        if (refusal) assert.match((await failureOf(run(driverFor(fleet), "true"))).message, refusal);
        else assert.equal((await run(driverFor(fleet), "head -c 99999 /dev/zero")).stdout.length, 99999);
      }
      fleet.write(fleet.knownHosts, "");
      await assertRuns(driverFor(fleet, { hostKeys: "accept-new", options: ["HostKeyAlgorithms=*cert*"] }));
      assert.equal(Deno.readTextFileSync(fleet.knownHosts), `[127.0.1.1]:${fleet.port} ${key}\n`);
    });

  for (const type of TYPES) await check(type, type, good, () => [[authority]]);
  await check("the authority's lines", "ed25519", good, (key, host, certificate) => [
    [`@cert-authority ${hashName(host)} ${ca}\n`],
    [`@cert-authority 127.0.1.* ${ca}\n`],
    [`${authority}${host} ${ca}\n`],
    [`@cert-authority *.example ${ca}\n`, /not known$/],
    [`@cert-authority * ${key}\n`, /not known$/],
    [`${authority}@revoked * ${key}\n`, /host key is revoked/],
    [`${authority}@revoked * ${certificate}`, /host key is revoked/],
    [`${authority}@revoked * ${ca}\n${host} ${key}\n`, /authority .* is revoked/],
  ]);
  if (server === "openssh10") {
    await check("a wildcard principal", "ed25519", ["-h", "-n", "other,127.0.?.*"], () => [[authority]]);
    await check("no principal", "ed25519", ["-h"], () => [[authority, /names no host/]]);
  }
  const flaws: [string[], RegExp][] = [
    [["-h", "-n", "other,127.0.1.11"], /for other names/],
    [[...good, "-V", "-2d:-1d"], /has expired/],
    [[...good, "-V", "+1d:+2d"], /not valid yet/],
    [["-n", "127.0.1.1"], /is a user's/],
    [[...good, "-O", "critical:odd=1"], /critical option/],
    [[...good, "-t", "ssh-rsa"], /CASignatureAlgorithms/],
  ];
  for (const [flags, flaw] of flaws) {
    await check(flaw.source, "ed25519", flags, (key, host) => [[authority, flaw], [`${authority}${host} ${key}\n`]]);
  }
});
