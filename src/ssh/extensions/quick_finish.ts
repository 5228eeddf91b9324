import { Buffer } from "node:buffer";
import { createPublicKey, hash, verify } from "node:crypto";
import { encodeFields, WireReader } from "../wire.ts";
import type { SessionKeys, Transcript } from "./ssh2_adapter.ts";

const ED25519 = "ssh-ed25519";
/** What stands before the 32 bytes of an Ed25519 key in its DER form (RFC 8410). */
const DER_PREFIX = Buffer.from("302a300506032b6570032100", "hex");
const KEY_BYTES = 32;
const SIGNATURE_BYTES = 64;

/**
 * A client's last step in the usual exchange (RFC 8731, section 3, and RFC 4253, section 7.2). ssh2 would turn the
 * Ed25519 key into PEM and back, and hash in a dozen pieces.
 */
export function finishQuickly(transcript: Transcript): SessionKeys {
  const { opening, hostKey, theirKey } = transcript;
  const secret = transcript.computeSecret(theirKey);
  if (secret instanceof Error) throw new Error(`its key gives no shared secret: ${secret.message}`);
  const exchangeHash = sha256(encodeFields(...opening, hostKey, transcript.getPublicKey(), theirKey, secret));
  if (!isSigned(exchangeHash, hostKey, transcript.signature)) {
    throw new Error("Handshake failed: signature verification failed");
  }

  const sessionId = transcript.sessionId ?? exchangeHash;
  const shared = Buffer.concat([encodeFields(secret), exchangeHash]);
  const derive = (letter: string, length: number): Buffer => {
    let key = sha256(Buffer.concat([shared, Buffer.from(letter), sessionId]));
    while (key.length < length) key = Buffer.concat([key, sha256(Buffer.concat([shared, key]))]);
    return key.subarray(0, length);
  };
  return { sessionId, derive };
}

function isSigned(data: Buffer, hostKey: Buffer, signature: Buffer): boolean {
  const [point, value] = [ed25519Part(hostKey), ed25519Part(signature)];
  if (point?.length !== KEY_BYTES || value?.length !== SIGNATURE_BYTES) return false;
  const key = createPublicKey({ key: Buffer.concat([DER_PREFIX, point]), format: "der", type: "spki" });
  return verify(null, data, key, value);
}

function ed25519Part(blob: Buffer): Buffer | undefined {
  const fields = new WireReader(blob);
  return fields.text() === ED25519 ? fields.bytes() : undefined;
}

function sha256(bytes: Buffer): Buffer {
  return hash("sha256", bytes, "buffer");
}
