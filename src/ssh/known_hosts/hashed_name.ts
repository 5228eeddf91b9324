import { Buffer } from "node:buffer";
import { createHmac, randomBytes } from "node:crypto";
import { absorb, BLOCK_BYTES, BLOCK_WORDS, DIGEST_WORDS, initialState, padMessage } from "../sha1.ts";

const FORM = /^\|1\|([A-Za-z0-9+/]{27}=)\|([A-Za-z0-9+/]{27}=)$/;
const DIGEST_BYTES = 20;

/** A name as `HashKnownHosts` writes it: a fresh salt, and the name's HMAC-SHA1 under that salt. */
export function hashName(name: string): string {
  const salt = randomBytes(DIGEST_BYTES);
  return `|1|${salt.toString("base64")}|${createHmac("sha1", salt).update(name).digest("base64")}`;
}

/** The hashed name of one line. */
export class HashedName {
  readonly #text: string;
  #words?: Int32Array;

  constructor(text: string) {
    this.#text = text;
  }

  /** HMAC's inner state, its outer state, and the digest. Made on first use, as most lines are never tested. */
  get words(): Int32Array {
    return this.#words ??= prepare(this.#text);
  }
}

/** One name, ready to be tested against many hashed lines at two blocks of SHA-1 a line. */
export class NameProbe {
  readonly #name: Int32Array;
  readonly #innerDigest = padMessage(new Uint8Array(DIGEST_BYTES), BLOCK_BYTES);
  readonly #state = new Int32Array(DIGEST_WORDS);
  readonly #schedule = new Int32Array(80);

  constructor(name: string) {
    this.#name = padMessage(Buffer.from(name), BLOCK_BYTES);
  }

  matches({ words }: HashedName): boolean {
    const state = this.#state;
    for (let i = 0; i < DIGEST_WORDS; i++) state[i] = words[i];
    absorb(state, this.#name, this.#schedule);
    for (let i = 0; i < DIGEST_WORDS; i++) {
      this.#innerDigest[i] = state[i];
      state[i] = words[DIGEST_WORDS + i];
    }
    absorb(state, this.#innerDigest, this.#schedule);
    for (let i = 0; i < DIGEST_WORDS; i++) if (state[i] !== words[2 * DIGEST_WORDS + i]) return false;
    return true;
  }
}

/** A damaged line gives zeros, which no name hashes to. */
function prepare(text: string): Int32Array {
  const words = new Int32Array(3 * DIGEST_WORDS);
  const match = FORM.exec(text);
  if (!match) return words;
  const salt = Buffer.from(match[1], "base64");
  const digest = Buffer.from(match[2], "base64");
  const schedule = new Int32Array(80);
  for (const [offset, pad] of [[0, 0x36363636], [DIGEST_WORDS, 0x5c5c5c5c]]) {
    const block = new Int32Array(BLOCK_WORDS).fill(pad);
    for (let i = 0; i < DIGEST_WORDS; i++) block[i] ^= salt.readInt32BE(4 * i);
    const state = initialState();
    absorb(state, block, schedule);
    words.set(state, offset);
  }
  for (let i = 0; i < DIGEST_WORDS; i++) words[2 * DIGEST_WORDS + i] = digest.readInt32BE(4 * i);
  return words;
}
