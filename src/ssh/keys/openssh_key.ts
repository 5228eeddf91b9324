import { Buffer } from "node:buffer";
import { createPrivateKey, type KeyObject } from "node:crypto";
import { magnitude, WireReader } from "../wire.ts";
import { CURVES } from "./curves.ts";
import { type PublicKey, toPublicKey } from "./public_key.ts";

/** A file in OpenSSH's own format (its PROTOCOL.key), whose public half is never encrypted. */
export interface OpenSshKey {
  readonly publicKey: PublicKey;
  /** "none" for a key without a passphrase. */
  readonly cipher: string;
  readonly kdf: string;
  readonly kdfOptions: Buffer;
  readonly privateSection: Buffer;
  /** What an authenticating cipher puts behind the private section. */
  readonly tag: Buffer;
}

export const MAGIC = "openssh-key-v1\0";

/** Reads the bytes between the armour lines. */
export function parseOpenSshKey(bytes: Buffer): OpenSshKey {
  if (bytes.toString("latin1", 0, MAGIC.length) !== MAGIC) throw new Error("not an OpenSSH key");
  const reader = new WireReader(bytes, MAGIC.length);
  const [cipher, kdf, kdfOptions] = [reader.text(), reader.text(), reader.bytes()];
  if (reader.uint32() !== 1) throw new Error("not exactly one key");
  const [publicKey, privateSection] = [toPublicKey(reader.bytes()), reader.bytes()];
  const tag = bytes.subarray(privateSection.byteOffset - bytes.byteOffset + privateSection.length);
  return { publicKey, cipher, kdf, kdfOptions, privateSection, tag };
}

/** The key in a private section that is not encrypted. */
export function readPrivateSection(section: Buffer): KeyObject {
  const reader = new WireReader(section);
  if (reader.uint32() !== reader.uint32()) throw new Error("the check numbers differ");
  const type = reader.text();
  const read = type === "ssh-ed25519" ? ed25519 : type === "ssh-rsa" ? rsa : /^ecdsa-sha2-\w+$/.test(type) && ecdsa;
  if (!read) throw new Error("an unknown type of key");
  return createPrivateKey({ key: read(reader), format: "jwk" });
}

type Jwk = Record<string, string>;

function ed25519(reader: WireReader): Jwk {
  const [point, seedAndPoint] = [reader.bytes(), reader.bytes()];
  return { kty: "OKP", crv: "Ed25519", x: base64url(point), d: base64url(seedAndPoint.subarray(0, 32)) };
}

function ecdsa(reader: WireReader): Jwk {
  const [name, point, scalar] = [reader.text(), reader.bytes(), magnitude(reader.bytes())];
  const curve = CURVES.find(({ sshName }) => sshName === name);
  if (!curve) throw new Error("an unknown curve");
  return {
    kty: "EC",
    crv: curve.jwkName,
    x: base64url(point.subarray(1, 1 + curve.bytes)),
    y: base64url(point.subarray(1 + curve.bytes)),
    // The file's number may be a byte longer or shorter than the curve's, and Deno takes only the exact length.
    d: base64url(Buffer.concat([Buffer.alloc(curve.bytes - scalar.length), scalar])),
  };
}

function rsa(reader: WireReader): Jwk {
  const [n, e, d, qi, p, q] = Array.from({ length: 6 }, () => BigInt(`0x${reader.bytes().toString("hex")}`));
  const jwk: Jwk = { kty: "RSA" };
  for (const [name, number] of Object.entries({ n, e, d, p, q, qi, dp: d % (p - 1n), dq: d % (q - 1n) })) {
    const hex = number.toString(16);
    jwk[name] = base64url(Buffer.from(hex.length % 2 ? `0${hex}` : hex, "hex"));
  }
  return jwk;
}

function base64url(bytes: Buffer): string {
  return bytes.toString("base64url");
}
