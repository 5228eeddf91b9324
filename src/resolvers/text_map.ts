/**
 * A map from text, for very large sets. With `Map` a million names expand in 1.5 s and not 1.15, which misses the
 * `ranges` benchmark's goal. It cannot be sized ahead, and each of its probes misses the cache to read a key, where this
 * one reads a hash beside the slot.
 */
export class TextMap<V> {
  /** Pairs of a hash and a position in `#keys`, counted from 1. At most half are in use. */
  #slots: Int32Array;
  readonly #keys: string[];
  readonly #values: V[];
  #size = 0;

  /** Room for `expected` keys is made at once. */
  constructor(expected = 1) {
    this.#slots = new Int32Array(4 * 2 ** Math.ceil(Math.log2(expected)));
    this.#keys = new Array(expected);
    this.#values = new Array(expected);
  }

  get(key: string): V | undefined {
    const position = this.#slots[this.#find(key, hashOf(key)) + 1];
    return position === 0 ? undefined : this.#values[position - 1];
  }

  /** Adds a key, and returns the value that it already had instead, if any. */
  add(key: string, value: V): V | undefined {
    const hash = hashOf(key);
    const slot = this.#find(key, hash);
    if (this.#slots[slot + 1] !== 0) return this.#values[this.#slots[slot + 1] - 1];
    this.#keys[this.#size] = key;
    this.#values[this.#size] = value;
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = ++this.#size;
    if (this.#size * 4 > this.#slots.length) this.#grow();
    return undefined;
  }

  /** The key's slot, or the free one where it belongs. */
  #find(key: string, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = hash & mask;
    while (slots[slot + 1] !== 0 && (slots[slot] !== hash || this.#keys[slots[slot + 1] - 1] !== key)) {
      slot = slot + 2 & mask;
    }
    return slot;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = this.#slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from] & mask;
      while (slots[slot + 1] !== 0) slot = slot + 2 & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
  }
}

/** FNV-1a, with its high bits folded into the low ones that choose the slot. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash ^ hash >>> 15;
}
