const SUBKEYS = 18;
const WORDS = SUBKEYS + 4 * 256;

/** Blowfish with the costly key schedule that bcrypt is built on. It is of no use as a cipher. */
export class Blowfish {
  readonly #initial = fractionOfPi();
  /** The subkeys, then the four S-boxes. */
  readonly #state = new Int32Array(WORDS);
  readonly #block = new Int32Array(2);

  reset(): void {
    this.#state.set(this.#initial);
  }

  /** Mixes in a key and perhaps a salt, each of 16 words. */
  expand(key: Int32Array, salt?: Int32Array): void {
    const [state, block] = [this.#state, this.#block.fill(0)];
    for (let at = 0; at < SUBKEYS; at++) state[at] ^= key[at & 15];
    for (let at = 0; at < WORDS; at += 2) {
      if (salt) {
        block[0] ^= salt[at & 15];
        block[1] ^= salt[(at + 1) & 15];
      }
      this.encrypt(block, 0);
      state[at] = block[0];
      state[at + 1] = block[1];
    }
  }

  /** Encrypts two words in place. */
  encrypt(words: Int32Array, at: number): void {
    const state = this.#state;
    let left = words[at] ^ state[0];
    let right = words[at + 1];
    for (let round = 1; round <= 16; round += 2) {
      right ^= feistel(state, left) ^ state[round];
      left ^= feistel(state, right) ^ state[round + 1];
    }
    words[at] = right ^ state[17];
    words[at + 1] = left;
  }
}

function feistel(state: Int32Array, word: number): number {
  const sum = state[SUBKEYS + (word >>> 24)] + state[SUBKEYS + 256 + (word >>> 16 & 255)];
  return (sum ^ state[SUBKEYS + 512 + (word >>> 8 & 255)]) + state[SUBKEYS + 768 + (word & 255)] | 0;
}

/** The first state is the digits of pi. Machin's formula gives them in a few milliseconds, and spares a 4 KiB table. */
function fractionOfPi(): Int32Array {
  const one = 1n << BigInt(32 * WORDS + 64);
  const arctanOfInverse = (x: bigint): bigint => {
    let sum = 0n;
    for (let power = one / x, odd = 1n; power !== 0n; power /= -x * x, odd += 2n) sum += power / odd;
    return sum;
  };
  const digits = (16n * arctanOfInverse(5n) - 4n * arctanOfInverse(239n)).toString(16).slice(1);
  return Int32Array.from({ length: WORDS }, (_, at) => parseInt(digits.slice(8 * at, 8 * at + 8), 16));
}
