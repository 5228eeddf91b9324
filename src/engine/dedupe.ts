import { Buffer } from "node:buffer";
import { type Chunk, markOf } from "../store/output/chunk.ts";
import { TOKENS, type TokenValues } from "../base/tokens.ts";

/** Bytes on each side of a value that decide whether it is a whole word. */
const CONTEXT = 2;
/** Every byte of a UTF-8 character outside ASCII counts as a letter. */
const LETTER = /[0-9A-Za-z\x80-\xff]/;
const JOINER = /[._-]/;
/** How much is searched at once, as text. A much longer string gets memory pages of its own, which are slow to get. */
const WINDOW = 32 << 10;

interface Needle {
  readonly token: number;
  /** One character for each byte, as the output is searched. */
  readonly text: string;
}

interface Word {
  readonly at: number;
  readonly needle: Needle;
}

/** Takes a task's own values out of one stream, where they stand as whole words. How it is split changes nothing. */
export class Deduper {
  /** The longest first. */
  readonly #needles: readonly Needle[];
  #before = "";

  constructor(values: TokenValues) {
    this.#needles = TOKENS
      .map((name, token) => ({ token, text: Buffer.from(values[name] ?? "").toString("latin1") }))
      .filter(({ text }, index, all) => text !== "" && all.findIndex((other) => other.text === text) === index)
      .sort((a, b) => b.text.length - a.text.length);
  }

  /**
   * The chunk for the next bytes of the stream, and how many of them it used. Unless they are the last, it leaves those
   * at the end where a value may be starting, to be given again with what follows.
   */
  take(bytes: Uint8Array, last: boolean): { chunk: Chunk; used: number } {
    if (this.#needles.length === 0) return { chunk: { data: bytes, marks: [] }, used: bytes.length };
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const decided = last ? bytes.length : bytes.length - this.#needles[0].text.length - CONTEXT;
    const parts: Uint8Array[] = [];
    const marks: number[] = [];
    let from = 0;
    let kept = 0;
    for (let start = 0; start < decided; start += WINDOW) {
      for (const { at, needle } of this.#wordsIn(buffer, start, Math.min(start + WINDOW, decided))) {
        if (at < from) continue;
        parts.push(bytes.subarray(from, at));
        marks.push(markOf(kept += at - from, needle.token));
        from = at + needle.text.length;
      }
    }
    const used = Math.max(from, decided);
    parts.push(bytes.subarray(from, used));
    this.#before = (this.#before + buffer.toString("latin1", Math.max(used - CONTEXT, 0), used)).slice(-CONTEXT);
    return { chunk: { data: parts.length === 1 ? parts[0] : Buffer.concat(parts), marks }, used };
  }

  /** The values that start in a range, in order, and the longest first where several start together. */
  #wordsIn(bytes: Buffer, start: number, end: number): Word[] {
    const stop = end + this.#needles[0].text.length + CONTEXT;
    const text = start === 0
      ? this.#before + bytes.toString("latin1", 0, stop)
      : bytes.toString("latin1", start - CONTEXT, stop);
    const origin = start === 0 ? -this.#before.length : start - CONTEXT;
    const words: Word[] = [];
    for (const needle of this.#needles) {
      let at = findWord(text, needle.text, start - origin);
      for (; origin + at < end; at = findWord(text, needle.text, at + 1)) words.push({ at: origin + at, needle });
    }
    return words.sort((a, b) => a.at - b.at);
  }
}

function findWord(text: string, word: string, from: number): number {
  for (let at = text.indexOf(word, from); at >= 0; at = text.indexOf(word, at + 1)) {
    if (!wordGoesOn(text, at, -1) && !wordGoesOn(text, at + word.length - 1, 1)) return at;
  }
  return Infinity;
}

/** Whether the word that has a character at `edge` goes on in that direction. */
function wordGoesOn(text: string, edge: number, step: 1 | -1): boolean {
  const beside = text.charAt(edge + step);
  return LETTER.test(beside) ||
    (JOINER.test(beside) && LETTER.test(text[edge]) && LETTER.test(text.charAt(edge + 2 * step)));
}
