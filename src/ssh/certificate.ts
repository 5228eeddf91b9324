import type { Buffer } from "node:buffer";
import { type PublicKey, toPublicKey } from "./keys/public_key.ts";
import { verifySignature } from "./signature.ts";
import { encodeFields, WireReader } from "./wire.ts";

/** An OpenSSH certificate (PROTOCOL.certkeys). Nothing in it is to be believed before `isSigned` says so. */
export interface Certificate {
  /** Such as `ssh-ed25519-cert-v01@openssh.com`. */
  readonly type: string;
  /** The plain key that it certifies. */
  readonly key: PublicKey;
  readonly kind: "user" | "host";
  readonly id: string;
  readonly serial: bigint;
  readonly principals: readonly string[];
  /** In seconds since 1970. It is valid from the first, up to but not at the second. */
  readonly validAfter: number;
  readonly validBefore: number;
  /** Their names. */
  readonly criticalOptions: readonly string[];
  readonly authority: PublicKey;
  readonly signatureAlgorithm: string;
  /** Whether `authority` signed it. */
  isSigned(): boolean;
}

const SUFFIX = "-cert-v01@openssh.com";
/** How many fields a key has behind its type. */
const KEY_FIELDS: ReadonlyMap<string, number> = new Map([
  ["ssh-ed25519", 1],
  ["ssh-rsa", 2],
  ["ecdsa-sha2-nistp256", 2],
  ["ecdsa-sha2-nistp384", 2],
  ["ecdsa-sha2-nistp521", 2],
  ["sk-ssh-ed25519@openssh.com", 2],
  ["sk-ecdsa-sha2-nistp256@openssh.com", 3],
]);

/** Whether the name of a key type or of an algorithm is that of a certificate. */
export function isCertificateType(name: string): boolean {
  return name.endsWith(SUFFIX);
}

/** The name of a key type or of an algorithm, without its certificate. */
export function plainType(name: string): string {
  return name.replace(SUFFIX, name.startsWith("sk-") ? "@openssh.com" : "");
}

/** The key that a certificate certifies, or the key itself if it is none. */
export function plainKey(key: PublicKey): PublicKey {
  return isCertificateType(key.type) ? parseCertificate(key.blob).key : key;
}

/** Throws a `RangeError` if the bytes are no certificate. */
export function parseCertificate(blob: Buffer): Certificate {
  const fields = new WireReader(blob);
  const type = fields.text();
  const length = isCertificateType(type) ? KEY_FIELDS.get(plainType(type)) : undefined;
  if (length === undefined) throw new RangeError("not a known type of certificate");
  fields.bytes(); // The nonce.
  const key = toPublicKey(encodeFields(plainType(type), ...Array.from({ length }, () => fields.bytes())));
  const serial = fields.uint64();
  const kind = ([undefined, "user", "host"] as const)[fields.uint32()];
  if (!kind) throw new RangeError("a certificate is for neither a user nor a host");
  const id = fields.text();
  const principals = texts(fields.bytes());
  const [validAfter, validBefore] = [Number(fields.uint64()), Number(fields.uint64())];
  const criticalOptions = texts(fields.bytes()).filter((_, index) => index % 2 === 0);
  fields.bytes(); // The extensions.
  fields.bytes(); // Reserved.
  const authority = toPublicKey(fields.bytes());
  const signature = fields.bytes();
  // With bytes behind the signature, this is not what was signed, and the check fails.
  const signed = blob.subarray(0, blob.length - signature.length - 4);
  return {
    type,
    key,
    kind,
    id,
    serial,
    principals,
    validAfter,
    validBefore,
    criticalOptions,
    authority,
    signatureAlgorithm: new WireReader(signature).text(),
    isSigned: () => verifySignature(authority, signed, signature),
  };
}

function texts(packed: Buffer): string[] {
  const fields = new WireReader(packed);
  const found: string[] = [];
  for (let left = packed.length; left > 0;) {
    const bytes = fields.bytes();
    left -= 4 + bytes.length;
    found.push(bytes.toString());
  }
  return found;
}
