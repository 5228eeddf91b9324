import { Buffer } from "node:buffer";
import { concatBytes } from "../base/bytes.ts";
import { type Chunk, markOf } from "../store/chunk.ts";
import { TOKENS, type TokenValues } from "../base/tokens.ts";

/** Bytes on each side of a value that decide whether it is a whole word. */
const CONTEXT = 2;
/** Every byte of a UTF-8 character outside ASCII counts as a letter. */
const LETTER = /[0-9A-Za-z\x80-\xff]/;
const JOINER = /[._-]/;

interface Needle {
  readonly token: number;
  /** One character for each byte, as the output is searched. */
  readonly text: string;
}

/** Takes a task's own values out of one stream, where they stand as whole words. How it is split changes nothing. */
export class Deduper {
  readonly #needles: readonly Needle[];
  #before = "";

  constructor(values: TokenValues) {
    this.#needles = TOKENS
      .map((name, token) => ({ token, text: Buffer.from(values[name] ?? "").toString("latin1") }))
      .filter(({ text }) => text !== "")
      .sort((a, b) => b.text.length - a.text.length);
  }

  /**
   * The chunk for the next bytes of the stream, and how many of them it used. Unless they are the last, it leaves those
   * at the end where a value may be starting, to be given again with what follows.
   */
  take(bytes: Uint8Array, last: boolean): { chunk: Chunk; used: number } {
    if (this.#needles.length === 0) return { chunk: { data: bytes, marks: [] }, used: bytes.length };
    const start = this.#before.length;
    const text = this.#before + Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
    const decided = last ? text.length : text.length - this.#needles[0].text.length - CONTEXT;
    const next = this.#needles.map((needle) => findWord(text, needle.text, start));
    const parts: Uint8Array[] = [];
    const marks: number[] = [];
    let from = start;
    let kept = 0;
    for (let at = Math.min(...next); at < decided; at = Math.min(...next)) {
      const needle = this.#needles[next.indexOf(at)];
      parts.push(bytes.subarray(from - start, at - start));
      marks.push(markOf(kept += at - from, needle.token));
      from = at + needle.text.length;
      this.#needles.forEach((other, index) => {
        if (next[index] < from) next[index] = findWord(text, other.text, from);
      });
    }
    const end = Math.max(from, decided);
    parts.push(bytes.subarray(from - start, end - start));
    this.#before = text.charAt(end - 2) + text.charAt(end - 1);
    return { chunk: { data: concatBytes(parts), marks }, used: end - start };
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
