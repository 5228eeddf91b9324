/** ML-KEM with Curve25519 (draft-ietf-sshm-mlkem-hybrid-kex), which ssh2 lacks. */
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { encodeFields, WireReader } from "../wire.ts";
import { FIRST_LIST } from "./negotiation.ts";
import type { Agreement, ExchangeChanges, Offer } from "./ssh2_adapter.ts";

export const HYBRID = "mlkem768x25519-sha256";
/** The exchange that ssh2 is told to run in its place: the same messages and hash, with longer keys. */
const CLASSICAL_HALF = "curve25519-sha256";

export type Kem = typeof import("@noble/post-quantum/ml-kem.js").ml_kem768;

const ENCAPSULATION_KEY_BYTES = 1184;
const CIPHERTEXT_BYTES = 1088;
const X25519_BYTES = 32;

/** Loads ML-KEM, which a fleet without it never pays for. */
export async function loadKem(): Promise<Kem> {
  return (await import("@noble/post-quantum/ml-kem.js")).ml_kem768;
}

/** One side's agreement, for an exchange in which both sides have chosen the hybrid. */
export function hybridAgreement(
  side: "client" | "server",
  kem: Kem,
  offer: Offer,
  theirInit: Buffer,
): ExchangeChanges["agreement"] {
  const disguise = (names: readonly string[]) => names.map((name) => name === HYBRID ? CLASSICAL_HALF : name);
  const theirs = new WireReader(theirInit, FIRST_LIST).bytes();
  return {
    name: HYBRID,
    disguise: {
      ours: disguise(offer.lists.kex.array),
      theirInit: Buffer.concat([
        theirInit.subarray(0, FIRST_LIST),
        encodeFields(disguise(theirs.toString().split(",")).join()),
        theirInit.subarray(FIRST_LIST + 4 + theirs.length),
      ]),
    },
    extend: (classical) => side === "client" ? asClient(classical, kem) : asServer(classical, kem),
  };
}

function asClient(classical: Agreement, kem: Kem): Agreement {
  const { publicKey, secretKey } = kem.keygen();
  const ours = Buffer.concat([publicKey, classical.getPublicKey()]);
  return {
    getPublicKey: () => ours,
    computeSecret(theirs) {
      if (theirs.length !== CIPHERTEXT_BYTES + X25519_BYTES) return new Error("the reply has the wrong length");
      const number = classical.computeSecret(theirs.subarray(CIPHERTEXT_BYTES));
      if (number instanceof Error) return number;
      const postQuantum = kem.decapsulate(theirs.subarray(0, CIPHERTEXT_BYTES), secretKey);
      secretKey.fill(0);
      return combine(postQuantum, number);
    },
  };
}

function asServer(classical: Agreement, kem: Kem): Agreement {
  let cipherText: Uint8Array = new Uint8Array();
  return {
    getPublicKey: () => Buffer.concat([cipherText, classical.getPublicKey()]),
    computeSecret(theirs) {
      if (theirs.length !== ENCAPSULATION_KEY_BYTES + X25519_BYTES) return new Error("the key has the wrong length");
      const number = classical.computeSecret(theirs.subarray(ENCAPSULATION_KEY_BYTES));
      if (number instanceof Error) return number;
      const sealed = kem.encapsulate(theirs.subarray(0, ENCAPSULATION_KEY_BYTES));
      cipherText = sealed.cipherText;
      return combine(sealed.sharedSecret, number);
    },
  };
}

/** ssh2 gives the classical secret as an mpint, and the hybrid hashes the 32 bytes as they were. */
function combine(postQuantum: Uint8Array, number: Buffer): Buffer {
  const classical = Buffer.concat([Buffer.alloc(X25519_BYTES), number]).subarray(-X25519_BYTES);
  return createHash("sha256").update(postQuantum).update(classical).digest();
}
