import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import installed from "ssh2/package.json" with { type: "json" };
import { fromRoot } from "../../scripts/root.ts";

const PRIVATE_MEMBER = /(?<=\w[!?)\]]?\.)_[a-z]\w*/g;
const sources = globSync("src/**/*.ts", { cwd: fromRoot() }).map((name) => readFileSync(fromRoot(name), "utf8"));
const adapters = sources.filter((text) => /"(npm:)?ssh2[/@"]/.test(text) || text.match(PRIVATE_MEMBER));
const ssh2File = (name: string) => readFileSync(new URL(import.meta.resolve(`ssh2/lib/protocol/${name}`)), "utf8");

Deno.test("ssh2 is the version that the adapter was written against", () => {
  assert.equal(installed.version, "1.17.0", "Read ssh2_adapter.ts against the new source, then change this pin.");
});

Deno.test("one file imports ssh2 or touches a private member, and ssh2 still sets each that it touches", () => {
  assert.equal(adapters.length, 1);
  const members = new Set(adapters[0].match(PRIVATE_MEMBER));
  assert.ok(members.has("_kex"));
  const source = ssh2File("Protocol.js") + ssh2File("kex.js");
  assert.deepEqual([...members].filter((name) => !source.includes(`this.${name} = `)), []);
});

/** For each hook, what it relies on in ssh2's key exchange, in the order in which that must happen. */
const RELIED_ON: Record<string, string[]> = {
  beginChanged: [
    "const local = self._offer;",
    "self._kex = createKeyExchange(init, self, payload);",
    "self._kex.remoteExtInfoEnabled = ",
    "self._kex.start();",
    "this._remoteKexinit = remoteKexinit;",
  ],
  "a changed agreement": [
    "this.convertPublicKey(this._dhData);",
    "this.computeSecret(this._dhData);",
    "hashString(hash, secret);",
  ],
  takeOverFinish: [
    "this._dhData = dhData;",
    "this._sig = sig;",
    "this._protocol._hostVerifier(hostPubKey",
    "this._hostVerified = true;\n            trySendNEWKEYS(this);",
    "if (type !== MESSAGE.NEWKEYS) {",
    "this._protocol._decipher.inSeqno = 0;",
    "return this.finish(",
    "this.type = '25519';",
    "kex._protocol._cipher.outSeqno = 0;",
  ],
  acceptCertificate: [
    "hashString(hash, serverPublicHostKey);",
    "this.getPublicKey()",
    "sigType !== negotiated.serverHostKey",
    "bufferParser.init(this._hostKey, 0);",
  ],
};

Deno.test("ssh2's key exchange still takes the steps that each hook relies on", () => {
  const source = ssh2File("kex.js");
  for (const [hook, steps] of Object.entries(RELIED_ON)) {
    let at = 0;
    for (const step of steps) assert.notEqual(at = source.indexOf(step, at), -1, `${hook} relies on: ${step}`);
  }
});
