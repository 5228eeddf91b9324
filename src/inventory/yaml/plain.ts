import { bareScalar, type YamlNode, type YamlPair } from "./node.ts";

const MAX_DEPTH = 12;
/** YAML bounds the length of a key at this, and no plain inventory has a longer line. */
const LONGEST_LINE = 1024;

const KEY = /\w[\w.-]*(?=:(?: |$))/y;
const QUOTED = /"[^"\\]*"|'[^']*'/y;
const BARE = /[^\s\-?:,[\]{}#&*!|>'"%@`](?:[^\s:#,[\]{}]|:(?=[^\s,[\]{}])| +(?=[^\s:#,[\]{}]))*/y;
/** Outside brackets, a value may hold brackets and commas, as a range does. */
const BARE_IN_BLOCK = /[^\s\-?:,[\]{}#&*!|>'"%@`](?:[^\s:#]|:(?=\S)| +(?=[^\s:#]))*/y;

/** The text is not of the plain kind, which says nothing of whether it is valid. */
class NotPlain extends Error {}

/**
 * Reads the YAML that nearly every inventory is written in, many times faster than the `yaml` package and in a
 * fraction of its memory: blocks, one-line `[...]` and `{...}`, and one-line scalars. It gives nothing for any other
 * text, be it valid or not, and that is left to `parseFullYaml`.
 */
export function parsePlainYaml(text: string): YamlNode | undefined {
  if (/[^\P{Cc}\r\n]|\r(?!\n)|[\u2028\u2029\ufeff]/u.test(text)) return undefined;
  try {
    return new PlainReader(text).document();
  } catch (error) {
    if (error instanceof NotPlain) return undefined;
    throw error;
  }
}

class PlainReader {
  readonly #lines: readonly string[];
  /** The number of the current line, from 1. */
  #line = 0;
  /** That line, and the column that has been reached. Past the last line the column is -1. */
  #text = "";
  #column = 0;

  constructor(text: string) {
    this.#lines = text.split(text.includes("\r") ? /\r?\n/ : "\n");
  }

  document(): YamlNode {
    this.#nextLine();
    if (this.#text === "---") this.#nextLine();
    const root = this.#mapping(0);
    if (this.#column >= 0) throw new NotPlain();
    return root;
  }

  #nextLine(): void {
    while (this.#line < this.#lines.length) {
      this.#text = this.#lines[this.#line++];
      this.#column = 0;
      if (this.#atLineEnd()) continue;
      if (this.#text.length > LONGEST_LINE) throw new NotPlain();
      return;
    }
    this.#text = "";
    this.#column = -1;
  }

  /** Passes over spaces, and tells whether only a comment is left. */
  #atLineEnd(): boolean {
    const text = this.#text;
    while (this.#column < text.length && text[this.#column] === " ") this.#column++;
    const at = this.#column;
    return at === text.length || (text[at] === "#" && (at === 0 || text[at - 1] === " "));
  }

  /** Passes over a mark, if it comes next, and the spaces after it. */
  #skip(mark: string): boolean {
    if (!this.#text.startsWith(mark, this.#column)) return false;
    this.#column += mark.length;
    this.#atLineEnd();
    return true;
  }

  #sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.#column;
    return pattern.test(this.#text);
  }

  #expect(pattern: RegExp): string {
    if (!this.#sees(pattern)) throw new NotPlain();
    return this.#text.slice(this.#column, this.#column = pattern.lastIndex);
  }

  #key(): string {
    const key = this.#expect(KEY);
    if (/^(?:null|Null|NULL)$/.test(key)) throw new NotPlain();
    this.#skip(":");
    return key;
  }

  #block(depth: number): YamlNode {
    if (depth > MAX_DEPTH) throw new NotPlain();
    if (this.#text.startsWith("- ", this.#column)) return this.#list(depth);
    return this.#sees(KEY) ? this.#mapping(depth) : this.#restOfLine(depth);
  }

  #mapping(depth: number): YamlNode {
    const line = this.#line;
    const column = this.#column;
    const pairs: YamlPair[] = [];
    do {
      const keyLine = this.#line;
      const key = this.#key();
      let value: YamlNode;
      if (this.#atLineEnd()) {
        this.#nextLine();
        const below = this.#column > column || (this.#column === column && this.#text.startsWith("- ", column));
        value = below ? this.#block(depth + 1) : { kind: "nothing", line: keyLine };
      } else value = this.#restOfLine(depth + 1);
      pairs.push({ key, line: keyLine, value });
    } while (this.#column === column);
    if (this.#column > column) throw new NotPlain();
    return { kind: "mapping", line, pairs: pairs.slice() };
  }

  #list(depth: number): YamlNode {
    const line = this.#line;
    const column = this.#column;
    const items: YamlNode[] = [];
    while (this.#column === column && this.#skip("- ")) items.push(this.#block(depth + 1));
    if (this.#column > column) throw new NotPlain();
    return { kind: "list", line, items };
  }

  #restOfLine(depth: number): YamlNode {
    const node = this.#flow(depth, BARE_IN_BLOCK);
    if (!this.#atLineEnd()) throw new NotPlain();
    this.#nextLine();
    return node;
  }

  #flow(depth: number, bare = BARE): YamlNode {
    if (depth > MAX_DEPTH) throw new NotPlain();
    const line = this.#line;
    const first = this.#text[this.#column];
    if (first === "[") return { kind: "list", line, items: this.#between("[", "]", () => this.#flow(depth + 1)) };
    if (first === "{") {
      const pair = (): YamlPair => ({ key: this.#key(), line, value: this.#flow(depth + 1) });
      return { kind: "mapping", line, pairs: this.#between("{", "}", pair) };
    }
    if (first === '"' || first === "'") return { kind: "text", line, text: this.#expect(QUOTED).slice(1, -1) };
    return bareScalar(this.#expect(bare), line);
  }

  #between<T>(open: string, close: string, read: () => T): T[] {
    const items: T[] = [];
    this.#skip(open);
    if (this.#skip(close)) return items;
    do {
      items.push(read());
      this.#atLineEnd();
    } while (this.#skip(","));
    if (!this.#skip(close)) throw new NotPlain();
    // An array that has been pushed to keeps room for many more.
    return items.slice();
  }
}
