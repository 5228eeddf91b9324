import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { fingerprint, type PublicKey, toPublicKey } from "../../ssh/keys/public_key.ts";
import { verifySignature } from "../../ssh/signature.ts";
import { encodeFields, WireReader } from "../../ssh/wire.ts";

/** What `ssh-keygen -Y` takes with `-n`. It keeps anything else that the key has signed from passing for a release. */
export const RELEASE_NAMESPACE = "astu-release";

const MAGIC = Buffer.from("SSHSIG");
const ARMOR = /^-----BEGIN SSH SIGNATURE-----([\w\s+/=]+)-----END SSH SIGNATURE-----$/;
const NO_SIGNATURE = "it is no signature of ssh-keygen -Y sign";

/** The key of a line such as a `.pub` file holds, if it is one. */
export function parseReleaseKey(line: string): PublicKey | undefined {
  const [type, base64 = ""] = line.trim().split(/\s+/);
  const blob = Buffer.from(base64, "base64");
  const start = encodeFields(type);
  const isKey = blob.subarray(0, start.length).equals(start) && /^(sk-)?(ssh-(ed25519|rsa)|ecdsa-)/.test(type);
  return isKey && !type.includes("-cert-") ? toPublicKey(blob) : undefined;
}

/** Why a signature (OpenSSH's PROTOCOL.sshsig) is not this key's over a release's list, unless it is. */
export function signatureFault(list: Uint8Array, armored: string, key: PublicKey): string | undefined {
  const bytes = Buffer.from(ARMOR.exec(armored.trim())?.[1] ?? "", "base64");
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) return NO_SIGNATURE;
  try {
    const fields = new WireReader(bytes, MAGIC.length);
    const [version, signer, namespace] = [fields.uint32(), toPublicKey(fields.bytes()), fields.text()];
    const [reserved, hash, signature] = [fields.bytes(), fields.text(), fields.bytes()];
    if (version !== 1 || !fields.isAtEnd || !["sha256", "sha512"].includes(hash)) return NO_SIGNATURE;
    if (!signer.blob.equals(key.blob)) return `it is by another key, ${fingerprint(signer)}`;
    if (namespace !== RELEASE_NAMESPACE) return `it is not for the namespace ${RELEASE_NAMESPACE}`;
    if (new WireReader(signature).text() === "ssh-rsa") return "it uses SHA-1";
    const signed = encodeFields(namespace, reserved, hash, createHash(hash).update(list).digest());
    return verifySignature(key, Buffer.concat([MAGIC, signed]), signature) ? undefined : "it is not over this list";
  } catch (error) {
    if (error instanceof RangeError) return NO_SIGNATURE;
    throw error;
  }
}
