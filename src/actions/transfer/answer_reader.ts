import { Buffer } from "node:buffer";
import { AstuError } from "../../base/error.ts";

const [START, PART, END] = Buffer.from("<|>");

/** Finds the answers in a shell's stdout, by a random word that no file holds. */
export class AnswerReader {
  readonly #word = Buffer.from(`\x01${crypto.randomUUID()}`);
  /** The end of a chunk, which may be the start of the word. */
  #held: Buffer = Buffer.alloc(0);
  /** Absent between answers. */
  #parts?: Buffer[][];
  #kept = 0;

  /** `script`, with what marks its answer. */
  frame(script: string): string {
    return `mark() { printf '%s' '${this.#word}'"\${1:-|}"; }; mark '<'\n${script}\nmark '>'`;
  }

  /** Returns the parts of the answer that `chunk` completes. `stream` takes the second. */
  take(chunk: Uint8Array, longest: number, stream?: (bytes: Buffer) => void): Buffer[] | undefined {
    const word = this.#word;
    const keep = (bytes: Buffer): void => {
      if (!this.#parts || bytes.length === 0) return;
      if (stream && this.#parts.length === 2) return stream(bytes);
      if ((this.#kept += bytes.length) > longest) throw garbled();
      this.#parts.at(-1)!.push(bytes);
    };
    let rest = Buffer.concat([this.#held, chunk]);
    let at = rest.indexOf(word);
    for (; at >= 0 && at + word.length < rest.length; at = rest.indexOf(word)) {
      keep(rest.subarray(0, at));
      const sign = rest[at + word.length];
      rest = rest.subarray(at + word.length + 1);
      if (sign === START) [this.#parts, this.#kept] = [[[]], 0];
      else if (sign === PART && this.#parts && this.#parts.length < 8) this.#parts.push([]);
      else if (sign === END && this.#parts) {
        const parts = this.#parts.map((pieces) => Buffer.concat(pieces));
        [this.#parts, this.#held] = [undefined, Buffer.alloc(0)];
        return parts;
      } else throw garbled();
    }
    if (at < 0) at = rest.indexOf(word[0], Math.max(rest.length - word.length, 0));
    if (at < 0) at = rest.length;
    keep(rest.subarray(0, at));
    this.#held = rest.subarray(at);
  }
}

export function garbled(): AstuError {
  return new AstuError("COMMAND_FAILED", "what the target sent is broken or cut short", {
    suggestion: "Check that its shell's profile prints nothing in the background. " +
      "'astu output stderr' shows what the target said.",
  });
}
