/**
 * SHA-1, for the two names that OpenSSH derives with it: hashed known_hosts entries and the `%C` token. A name that is
 * not yet known is tested against every hashed line. For 10,000 lines that takes 18 ms here and 120 ms through
 * node:crypto, so a job that meets 200 new hosts would take 20 s longer.
 */

export const BLOCK_BYTES = 64;
export const BLOCK_WORDS = 16;
export const DIGEST_WORDS = 5;

/** The state before any block. */
export function initialState(): Int32Array {
  return Int32Array.of(0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0);
}

/** The padded blocks, as words, of a message that follows `bytesBefore` bytes which are already in the state. */
export function padMessage(message: Uint8Array, bytesBefore = 0): Int32Array {
  const words = new Int32Array(Math.ceil((message.length + 9) / BLOCK_BYTES) * BLOCK_WORDS);
  for (let i = 0; i <= message.length; i++) words[i >> 2] |= (message[i] ?? 0x80) << (24 - 8 * (i & 3));
  words[words.length - 1] = (bytesBefore + message.length) * 8;
  return words;
}

/** Folds whole blocks into the state. `schedule` is 80 words of scratch space. */
export function absorb(state: Int32Array, blocks: Int32Array, schedule: Int32Array): void {
  for (let start = 0; start < blocks.length; start += BLOCK_WORDS) {
    let a = state[0], b = state[1], c = state[2], d = state[3], e = state[4];
    for (let round = 0; round < 80; round++) {
      const word = schedule[round] = round < BLOCK_WORDS
        ? blocks[start + round]
        : rotate(schedule[round - 3] ^ schedule[round - 8] ^ schedule[round - 14] ^ schedule[round - 16], 1);
      let mixed: number;
      if (round < 20) mixed = ((b & c) | (~b & d)) + 0x5a827999;
      else if (round < 40) mixed = (b ^ c ^ d) + 0x6ed9eba1;
      else if (round < 60) mixed = ((b & c) | (b & d) | (c & d)) + (0x8f1bbcdc | 0);
      else mixed = (b ^ c ^ d) + (0xca62c1d6 | 0);
      const next = (rotate(a, 5) + mixed + e + word) | 0;
      e = d;
      d = c;
      c = rotate(b, 30);
      b = a;
      a = next;
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
    state[4] += e;
  }
}

/** The digest of a text, in hexadecimal. */
export function sha1Hex(text: string): string {
  const state = initialState();
  absorb(state, padMessage(new TextEncoder().encode(text)), new Int32Array(80));
  return Array.from(state, (word) => (word >>> 0).toString(16).padStart(8, "0")).join("");
}

function rotate(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}
