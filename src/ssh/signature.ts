import { Buffer } from "node:buffer";
import { createHash, createPublicKey, verify } from "node:crypto";
import { CURVES } from "./keys/curves.ts";
import type { PublicKey } from "./keys/public_key.ts";
import { magnitude, WireReader } from "./wire.ts";

const RSA_HASHES: ReadonlyMap<string, string> = new Map([
  ["rsa-sha2-512", "sha512"],
  ["rsa-sha2-256", "sha256"],
  ["ssh-rsa", "sha1"],
]);

/** Whether a signature, in SSH's form, is this key's over the data. One that is malformed is not. */
export function verifySignature(key: PublicKey, data: Buffer, signature: Buffer): boolean {
  try {
    return check(key, data, signature);
  } catch {
    return false;
  }
}

function check({ type, blob }: PublicKey, data: Buffer, signature: Buffer): boolean {
  const fields = new WireReader(blob, 4 + type.length);
  const parts = new WireReader(signature);
  const algorithm = parts.text();
  const value = parts.bytes();
  if (type === "ssh-rsa") {
    const [e, n] = [fields.bytes(), fields.bytes()].map(magnitude);
    const hash = RSA_HASHES.get(algorithm);
    const key = fromJwk({ kty: "RSA", e: e.toString("base64url"), n: n.toString("base64url") });
    return hash !== undefined && verify(hash, data, key, padded(value, n.length));
  }
  if (algorithm !== type) return false;
  const curveName = type.includes("ed25519") ? undefined : fields.text();
  const point = fields.bytes();
  const message = type.startsWith("sk-") ? asDeviceSigns(fields.bytes(), data, signature) : data;
  if (curveName === undefined) {
    return verify(null, message, fromJwk({ kty: "OKP", crv: "Ed25519", x: point.toString("base64url") }), value);
  }
  const curve = CURVES.find(({ sshName }) => sshName === curveName);
  if (!curve) return false;
  const [x, y] = [1, 1 + curve.bytes].map((at) => point.toString("base64url", at, at + curve.bytes));
  const numbers = new WireReader(value);
  const pair = Buffer.concat([numbers.bytes(), numbers.bytes()].map((number) => padded(number, curve.bytes)));
  const key = fromJwk({ kty: "EC", crv: curve.jwkName, x, y });
  return verify(curve.hash, message, { key, dsaEncoding: "ieee-p1363" }, pair);
}

/** A security key signs its application, its flags and its counter along with the data (PROTOCOL.u2f). */
function asDeviceSigns(application: Buffer, data: Buffer, signature: Buffer): Buffer {
  const sha256 = (bytes: Buffer): Buffer => createHash("sha256").update(bytes).digest();
  return Buffer.concat([sha256(application), signature.subarray(-5), sha256(data)]);
}

function fromJwk(key: Record<string, string>) {
  return createPublicKey({ key, format: "jwk" });
}

function padded(number: Buffer, length: number): Buffer {
  const digits = magnitude(number);
  return Buffer.concat([Buffer.alloc(length - digits.length), digits]);
}
