import { bareScalar, type YamlNode, type YamlPair } from "./node.ts";

const MAX_DEPTH = 12;
/** YAML bounds the length of a key at this, and no plain inventory has a longer line. */
const LONGEST_LINE = 1024;

const KEY = /^([A-Za-z_][\w-]*):(?: +|$)/;
const QUOTED = /^(?:"([^"\\]*)"|'([^']*)')/;
const BARE = /^[^\s\-?:,[\]{}#&*!|>'"%@`](?:[^\s:#,[\]{}]|:(?=[^\s,[\]{}])| +(?=[^\s:#,[\]{}]))*/;
const LINE_END = /^(?: *| +#.*)$/;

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
  /** What is left of that line, and the column where that starts. Past the last line the column is -1. */
  #rest = "";
  #column = 0;

  constructor(text: string) {
    this.#lines = text.split(/\r?\n/);
  }

  document(): YamlNode {
    this.#nextLine();
    if (this.#column === 0 && this.#rest === "---") this.#nextLine();
    const root = this.#mapping(0);
    if (this.#column >= 0) throw new NotPlain();
    return root;
  }

  #nextLine(): void {
    while (this.#line < this.#lines.length) {
      const text = this.#lines[this.#line++];
      const start = text.search(/[^ ]/);
      if (start < 0 || text[start] === "#") continue;
      if (text.length > LONGEST_LINE) throw new NotPlain();
      this.#rest = text.slice(start);
      this.#column = start;
      return;
    }
    this.#rest = "";
    this.#column = -1;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const match = pattern.exec(this.#rest);
    if (match) {
      this.#rest = this.#rest.slice(match[0].length);
      this.#column += match[0].length;
    }
    return match;
  }

  #expect(pattern: RegExp): RegExpExecArray {
    const match = this.#take(pattern);
    if (!match) throw new NotPlain();
    return match;
  }

  #block(depth: number): YamlNode {
    if (depth > MAX_DEPTH) throw new NotPlain();
    if (this.#rest.startsWith("- ")) return this.#list(depth);
    return KEY.test(this.#rest) ? this.#mapping(depth) : this.#restOfLine(depth);
  }

  #mapping(depth: number): YamlNode {
    const [line, column] = [this.#line, this.#column];
    const pairs: YamlPair[] = [];
    do {
      const keyLine = this.#line;
      const key = this.#expect(KEY)[1];
      let value: YamlNode;
      if (this.#rest === "" || this.#rest[0] === "#") {
        this.#nextLine();
        const below = this.#column > column || (this.#column === column && this.#rest.startsWith("- "));
        value = below ? this.#block(depth + 1) : { kind: "nothing", line: keyLine };
      } else value = this.#restOfLine(depth + 1);
      pairs.push({ key, line: keyLine, value });
    } while (this.#column === column);
    if (this.#column > column) throw new NotPlain();
    return { kind: "mapping", line, pairs };
  }

  #list(depth: number): YamlNode {
    const [line, column] = [this.#line, this.#column];
    const items: YamlNode[] = [];
    while (this.#column === column && this.#take(/^- +/)) items.push(this.#block(depth + 1));
    if (this.#column > column) throw new NotPlain();
    return { kind: "list", line, items };
  }

  #restOfLine(depth: number): YamlNode {
    const node = this.#flow(depth);
    this.#expect(LINE_END);
    this.#nextLine();
    return node;
  }

  #flow(depth: number): YamlNode {
    if (depth > MAX_DEPTH) throw new NotPlain();
    const line = this.#line;
    if (this.#take(/^\[ */)) return { kind: "list", line, items: this.#until(/^ *\]/, () => this.#flow(depth + 1)) };
    if (this.#take(/^\{ */)) {
      const pair = (): YamlPair => ({ key: this.#expect(KEY)[1], line, value: this.#flow(depth + 1) });
      return { kind: "mapping", line, pairs: this.#until(/^ *\}/, pair) };
    }
    const quoted = this.#take(QUOTED);
    return quoted ? { kind: "text", line, text: quoted[1] ?? quoted[2] } : bareScalar(this.#expect(BARE)[0], line);
  }

  #until<T>(close: RegExp, read: () => T): T[] {
    const items: T[] = [];
    if (this.#take(close)) return items;
    do items.push(read()); while (this.#take(/^ *, */));
    this.#expect(close);
    return items;
  }
}
