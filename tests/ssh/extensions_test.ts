import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import installed from "ssh2/package.json" with { type: "json" };
import { PINNED_VERSION } from "../../src/ssh/extensions/ssh2_internals.ts";

Deno.test("ssh2 is the version whose internals src/ssh/extensions/ was written against", () => {
  assert.equal(installed.version, PINNED_VERSION, "Read that folder against the new source, then change its pin.");
});

/** For each hook, what it relies on in ssh2's key exchange, in the order in which that must happen. */
const RELIED_ON: Record<string, string[]> = {
  "begin_exchange.ts": [
    "const local = self._offer;",
    "self._kex = createKeyExchange(init, self, payload);",
    "self._kex.start();",
    "this._remoteKexinit = remoteKexinit;",
  ],
  "hybrid_exchange.ts": [
    "this.convertPublicKey(this._dhData);",
    "this.computeSecret(this._dhData);",
    "hashString(hash, secret);",
  ],
  "quick_finish.ts": [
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
  "host_certificate.ts": [
    "hashString(hash, serverPublicHostKey);",
    "this.getPublicKey()",
    "sigType !== negotiated.serverHostKey",
    "bufferParser.init(this._hostKey, 0);",
  ],
};

Deno.test("ssh2's key exchange still takes the steps that each hook relies on", () => {
  const source = readFileSync(new URL(import.meta.resolve("ssh2/lib/protocol/kex.js")), "utf8");
  for (const [hook, steps] of Object.entries(RELIED_ON)) {
    let at = 0;
    for (const step of steps) assert.notEqual(at = source.indexOf(step, at), -1, `${hook} relies on: ${step}`);
  }
});
