import { stripVTControlCharacters } from "node:util";
import { eastAsianWidth } from "get-east-asian-width";
import type { Pty } from "../../session.ts";

interface Place {
  readonly row: number;
  readonly column: number;
}

/** Takes no room of its own, and belongs to the character before it. */
const COMBINING = /^[\p{Mn}\p{Me}\p{Cf}]/u;

/** Keeps the screen like the line that is being edited. Each method gives what to send to the terminal. */
export class LineDisplay {
  readonly #pty: Pty;
  /** The last row of the prompt, without its colours. */
  readonly #prompt: string;
  #shown = "";
  #cursor = 0;

  constructor(pty: Pty, prompt: string) {
    this.#pty = pty;
    this.#prompt = stripVTControlCharacters(prompt.slice(prompt.lastIndexOf("\n") + 1));
  }

  /** Rewrites from the first change on, so that plain typing is plain echo. */
  update(text: string, cursor: number): string {
    let output = "";
    let at = this.#place(this.#shown, this.#cursor);
    if (text !== this.#shown) {
      let same = 0;
      while (same < text.length && text[same] === this.#shown[same]) same++;
      while (same > 0 && (continues(text, same) || continues(this.#shown, same))) same--;
      output += move(at, this.#place(text, same)) + (same < this.#shown.length ? "\x1b[J" : "") + text.slice(same);
      at = this.#place(text, text.length);
      // A terminal keeps its cursor on a full row until the next character comes.
      if (at.column === 0 && same < text.length) output += " \r";
    }
    this.#shown = text;
    this.#cursor = cursor;
    return output + move(at, this.#place(text, cursor));
  }

  #place(text: string, index: number): Place {
    const columns = this.#pty.columns || 80;
    let row = 0;
    let column = 0;
    for (const char of this.#prompt + text.slice(0, index)) {
      const width = char < "\x7f" ? 1 : COMBINING.test(char) ? 0 : eastAsianWidth(char.codePointAt(0)!);
      if (column + width > columns) [row, column] = [row + 1, 0];
      column += width;
    }
    return column >= columns ? { row: row + 1, column: 0 } : { row, column };
  }
}

/** Whether the index is inside a character as a person sees it. */
export function continues(text: string, index: number): boolean {
  return (text.charCodeAt(index) & 0xfc00) === 0xdc00 || COMBINING.test(text.slice(index, index + 2));
}

function move(from: Place, to: Place): string {
  const step = (count: number, forward: string, back: string): string =>
    count === 0 ? "" : `\x1b[${Math.abs(count)}${count > 0 ? forward : back}`;
  return step(to.row - from.row, "B", "A") + step(to.column - from.column, "C", "D");
}
