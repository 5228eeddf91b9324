import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { outputOf } from "../../scripts/process.ts";
import { AstuError } from "../../src/base/error.ts";
import { toPublicKey } from "../../src/ssh/keys/public_key.ts";
import { RevokedKeys } from "../../src/ssh/known_hosts/revoked_keys.ts";
import { sandbox } from "../support/astu.ts";
import { generateKey } from "../support/keys.ts";

const SERIALS = ["1", "7", "8", "40", "18446744073709551615"];

function verdict(list: string, keyFile: string): string {
  const key = toPublicKey(Buffer.from(Deno.readTextFileSync(keyFile).split(" ")[1], "base64"));
  try {
    new RevokedKeys().check([list], "web1", key);
    return "ok";
  } catch (error) {
    assert.ok(error instanceof AstuError, String(error));
    return error.code === "SSH_HOST_KEY" ? "REVOKED" : "unreadable";
  }
}

Deno.test("RevokedHostKeys", async (t) => {
  await using box = await sandbox();
  const at = (name: string) => `${box.dir}/${name}`;
  const [ca, other, host] = await Promise.all(["ca", "other", "host"].map((name) => generateKey(at(name))));
  const certificates: string[] = [];
  for (const serial of SERIALS) {
    const file = box.write(`${serial}.pub`, host);
    await outputOf(["ssh-keygen", "-q", "-s", at("ca"), "-h", "-n", "web1", "-I", `id${serial}`, "-z", serial, file]);
    certificates.push(at(`${serial}-cert.pub`));
  }
  const shown = [at("host.pub"), at("other.pub"), ...certificates];

  await t.step("a KRL revokes what ssh-keygen -Q says, and a damaged one is an error of ours", async () => {
    const serial = fc.oneof(fc.integer({ min: 1, max: 45 }), fc.constantFrom(...SERIALS, "5-7", "8-4000"));
    const key = fc.tuple(fc.constantFrom("key", "sha1", "sha256"), fc.constantFrom(ca, other, other, host));
    const line = fc.oneof(
      { arbitrary: serial.map((serial) => `serial: ${serial}`), weight: 12 },
      fc.constantFrom("id: id7", "id: id9"),
      key.map((parts) => parts.join(": ")),
    );
    const issuer = fc.constantFrom(at("ca.pub"), at("ca.pub"), at("other.pub"), "none");
    await fc.assert(
      fc.asyncProperty(fc.array(line, { maxLength: 12 }), issuer, fc.nat(), async (lines, issuer, cut) => {
        await outputOf(["ssh-keygen", "-q", "-k", "-f", at("krl"), "-s", issuer, box.write("spec", lines.join("\n"))]);
        const { stdout } = await box.exec(["ssh-keygen", "-Q", "-f", at("krl"), ...shown]);
        assert.deepEqual(shown.map((file) => verdict(at("krl"), file)), stdout.match(/\w+$/gm));
        const bytes = Deno.readFileSync(at("krl"));
        assert.equal(verdict(box.write("cut", bytes.subarray(0, -1 - cut % 4)), shown[0]), "unreadable");
      }),
      { seed: 1, numRuns: 60 },
    );
  });

  await t.step("a list takes keys, certificates and authorities, however it was saved", () => {
    const verdicts = (text: string) => shown.slice(0, 3).map((file) => verdict(box.write("list", text), file)).join();
    assert.equal(verdicts(""), "ok,ok,ok");
    assert.equal(verdicts(`\ufeff# old\r\n\r\n  ${host} web1\r\n`), "REVOKED,ok,REVOKED");
    assert.equal(verdicts(Deno.readTextFileSync(certificates[1])), "REVOKED,ok,REVOKED");
    assert.equal(verdicts(ca), "ok,ok,REVOKED");
    for (const text of [`web1 ${host}`, host.slice(0, -8)]) assert.match(verdicts(text), /^(unreadable,?){3}$/);
    assert.equal(verdict(at("absent"), shown[0]), "unreadable");
  });
});
