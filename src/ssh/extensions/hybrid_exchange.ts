import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import type { KeyExchange } from "./ssh2_internals.ts";

export const HYBRID = "mlkem768x25519-sha256";
/** The exchange that ssh2 is told to run in its place: the same messages and hash, with longer keys. */
export const CLASSICAL_HALF = "curve25519-sha256";

export type Kem = typeof import("@noble/post-quantum/ml-kem.js").ml_kem768;

const CIPHERTEXT_BYTES = 1088;
const X25519_BYTES = 32;

/** Loads ML-KEM, which a fleet without it never pays for. */
export async function loadKem(): Promise<Kem> {
  return (await import("@noble/post-quantum/ml-kem.js")).ml_kem768;
}

/** Turns a client's Curve25519 exchange, not yet started, into the hybrid (draft-ietf-sshm-mlkem-hybrid-kex). */
export function makeHybrid(exchange: KeyExchange, kem: Kem): void {
  const { publicKey, secretKey } = kem.keygen();
  const ours = Buffer.concat([publicKey, exchange.getPublicKey()]);
  const agree = exchange.computeSecret.bind(exchange);
  exchange.negotiated.kex = HYBRID;
  exchange.getPublicKey = () => ours;
  exchange.convertPublicKey = (theirs) => theirs;
  exchange.computeSecret = (theirs) => {
    if (theirs.length !== CIPHERTEXT_BYTES + X25519_BYTES) return new Error("the reply has the wrong length");
    const number = agree(theirs.subarray(CIPHERTEXT_BYTES));
    if (number instanceof Error) return number;
    // ssh2 gives an mpint, and the hybrid hashes the 32 bytes as they were.
    const classical = Buffer.concat([Buffer.alloc(X25519_BYTES), number]).subarray(-X25519_BYTES);
    const postQuantum = kem.decapsulate(theirs.subarray(0, CIPHERTEXT_BYTES), secretKey);
    secretKey.fill(0);
    return createHash("sha256").update(postQuantum).update(classical).digest();
  };
}
