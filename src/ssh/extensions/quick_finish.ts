import { Buffer } from "node:buffer";
import { createPublicKey, hash, verify } from "node:crypto";
import { encodeFields, WireReader } from "../wire.ts";
import { CIPHER_INFO, createCipher, createDecipher, type Protocol } from "./ssh2_internals.ts";

const ED25519 = "ssh-ed25519";
/** What stands before the 32 bytes of an Ed25519 key in its DER form (RFC 8410). */
const DER_PREFIX = Buffer.from("302a300506032b6570032100", "hex");
const KEY_BYTES = 32;
const SIGNATURE_BYTES = 64;
/** With this, ssh2 stops deciphering, and says where the new decipher is to go on from. */
const KEYS_CHANGED = false;

/**
 * Takes over the last step of the exchange that has just begun, if it is the usual one: Curve25519 or its hybrid, a
 * plain Ed25519 host key, and ciphers that need no MAC. ssh2 would turn the key into PEM and back, and hash in a dozen
 * pieces. It still checks the order of the messages, strict or not, and that a host keeps its key.
 */
export function finishQuickly(protocol: Protocol): void {
  const { type, negotiated: { serverHostKey, cs, sc } } = protocol._kex;
  if (type !== "25519" || serverHostKey !== ED25519) return;
  if (CIPHER_INFO[cs.cipher].authLen > 0 && CIPHER_INFO[sc.cipher].authLen > 0) {
    protocol._kex.finish = () => finish(protocol);
  }
}

/** RFC 8731, section 3, and RFC 4253, section 7.2. */
function finish(protocol: Protocol): typeof KEYS_CHANGED {
  const exchange = protocol._kex;
  const [hostKey, theirs] = [exchange._hostKey!, exchange._dhData!];
  const secret = exchange.computeSecret(theirs);
  if (secret instanceof Error) throw new Error(`its key gives no shared secret: ${secret.message}`);
  const exchangeHash = sha256(encodeFields(
    protocol._identRaw,
    protocol._remoteIdentRaw,
    protocol._kexinit!,
    exchange._remoteKexinit,
    hostKey,
    exchange.getPublicKey(),
    theirs,
    secret,
  ));
  if (!isSigned(exchangeHash, hostKey, exchange._sig!)) {
    throw new Error("Handshake failed: signature verification failed");
  }

  const sessionId = exchange.sessionID ??= exchangeHash;
  const shared = Buffer.concat([encodeFields(secret), exchangeHash]);
  const derive = (letter: string, length: number): Buffer => {
    let key = sha256(Buffer.concat([shared, Buffer.from(letter), sessionId]));
    while (key.length < length) key = Buffer.concat([key, sha256(Buffer.concat([shared, key]))]);
    return key.subarray(0, length);
  };
  const [out, into] = [CIPHER_INFO[exchange.negotiated.cs.cipher], CIPHER_INFO[exchange.negotiated.sc.cipher]];
  protocol._cipher = createCipher({
    outbound: {
      onWrite: protocol._onWrite,
      seqno: protocol._cipher.outSeqno,
      cipherInfo: out,
      cipherIV: derive("A", out.ivLen),
      cipherKey: derive("C", out.keyLen),
    },
  });
  protocol._decipher = createDecipher({
    inbound: {
      onPayload: protocol._onPayload,
      seqno: protocol._decipher.inSeqno,
      decipherInfo: into,
      decipherIV: derive("B", into.ivLen),
      decipherKey: derive("D", into.keyLen),
    },
  });
  protocol._kexinit = undefined;
  protocol._onHandshakeComplete(exchange.negotiated);
  return KEYS_CHANGED;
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
