import { Buffer } from "node:buffer";
import { createPublicKey, type KeyObject, sign } from "node:crypto";
import { encodeFields, mpint } from "../wire.ts";
import { CURVES } from "./curves.ts";
import type { Identity } from "./identity.ts";
import { toPublicKey } from "./public_key.ts";

/** An identity that signs in this process, or nothing if SSH has no name for the key's type. */
export function privateKeyIdentity(key: KeyObject, source: string): Identity | undefined {
  const jwk = createPublicKey(key).export({ format: "jwk" });
  const part = (text = ""): Buffer => Buffer.from(text, "base64url");
  const identity = (blob: Buffer, signature: (data: Buffer, algorithm: string) => Buffer): Identity => ({
    publicKey: toPublicKey(blob),
    source,
    // An RSA signature costs several times the whole of a connection, too much to waste on a host that refuses it.
    signsUnasked: jwk.kty !== "RSA",
    sign: (data, algorithm) => encodeFields(algorithm, signature(data, algorithm)),
  });

  if (jwk.crv === "Ed25519") return identity(encodeFields("ssh-ed25519", part(jwk.x)), (data) => sign(null, data, key));
  if (jwk.kty === "RSA") {
    const blob = encodeFields("ssh-rsa", mpint(part(jwk.e)), mpint(part(jwk.n)));
    return identity(
      blob,
      (data, algorithm) => sign(algorithm === "ssh-rsa" ? "sha1" : `sha${algorithm.slice(-3)}`, data, key),
    );
  }
  const curve = CURVES.find(({ jwkName }) => jwkName === jwk.crv);
  if (!curve) return undefined;
  const point = Buffer.concat([Buffer.of(4), part(jwk.x), part(jwk.y)]);
  return identity(encodeFields(`ecdsa-sha2-${curve.sshName}`, curve.sshName, point), (data) => {
    const pair = sign(curve.hash, data, { key, dsaEncoding: "ieee-p1363" });
    return encodeFields(mpint(pair.subarray(0, curve.bytes)), mpint(pair.subarray(curve.bytes)));
  });
}
