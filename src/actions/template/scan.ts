import { type TemplateToken, TOKEN_NAME } from "../../base/tokens.ts";

/** How the shell reads the text around a slot. In `raw` text, such as a here-document, nothing can be quoted. */
export type Quoting = "bare" | "single" | "double" | "raw";

/** Where a token stands in a command. */
export interface Slot {
  readonly token: TemplateToken;
  readonly start: number;
  readonly end: number;
  quoting: Quoting;
  /** Why a value that holds shell syntax is not safe here, if it is not. */
  hazard?: string;
  /** What else a value must not hold here. */
  forbids?: readonly string[];
}

/** A word of a simple command, without its quotes. */
export interface Word {
  text: string;
  readonly start: number;
  end: number;
}

export interface Scan {
  readonly slots: Slot[];
  /** Every simple command, those inside `$(...)` too, without its redirections. */
  readonly commands: Word[][];
  readonly hereDelimiters: string[];
  /** The quotes and brackets could not be followed for certain. */
  readonly unsure: boolean;
}

/** Not `${host}`, `\{host}` or `{{host}}`. */
const TOKEN = new RegExp(String.raw`(?<!\$|(?<!\\)(?:\\\\)*\\)(?!(?<=\{)\{[\w.-]+\}\})\{(${TOKEN_NAME})\}`, "g");
const WORD_END = /[ \t\n;&|<>()]/;

/** Finds a command's tokens, and how a POSIX shell would read the place where each stands. */
export function scan(command: string): Scan {
  return new Scanner(command).result();
}

class Scanner {
  readonly #text: string;
  readonly #slots: Slot[];
  readonly #commands: Word[][] = [];
  readonly #delimiters: string[] = [];
  #awaitedBodies: { delimiter: string; stripTabs: boolean }[] = [];
  #at = 0;
  #unsure = false;

  constructor(text: string) {
    this.#text = text;
    this.#slots = Array.from(text.matchAll(TOKEN), (match) => ({
      token: match[1] as TemplateToken,
      start: match.index,
      end: match.index + match[0].length,
      quoting: "bare",
    }));
  }

  result(): Scan {
    if (this.#slots.length > 0) this.#list(false);
    // Arithmetic runs what it finds in a variable, which may have been given a value.
    if (/(?:\(\(|\$\[)[^)]*[a-z_]/i.test(this.#text.replace(TOKEN, "0"))) this.#mark(0, undefined, "arithmetic");
    return { slots: this.#slots, commands: this.#commands, hereDelimiters: this.#delimiters, unsure: this.#unsure };
  }

  /** Commands, up to the end or to the bracket that closes a `$(`. */
  #list(nested: boolean): void {
    let words: Word[] = [];
    let depth = 0;
    const endCommand = (): void => {
      if (words.length > 0) this.#commands.push(words);
      words = [];
    };
    while (this.#at < this.#text.length) {
      const char = this.#text[this.#at];
      if (this.#skip(/[ \t]+|\\\n/y)) continue;
      if (char === "#") this.#raw(/[^\n]*/y, "a comment");
      else if (this.#text.startsWith("((", this.#at)) this.#bracketed("(", ")", "arithmetic");
      else if (this.#redirection()) continue;
      else if (!WORD_END.test(char)) {
        words.push(this.#word());
        // The patterns of a `case` close brackets that were never opened.
        this.#unsure ||= nested && words.at(-1)!.text === "case";
      } else {
        this.#at++;
        endCommand();
        if (char === "\n") this.#hereDocuments();
        else if (char === "(") depth++;
        else if (char === ")" && depth-- === 0 && nested) return;
      }
    }
    endCommand();
    this.#unsure ||= nested;
  }

  #redirection(): boolean {
    const operator = this.#skip(/\d*(?:<<<|<<-?|[<>]&|>[>|]|<>|[<>])[ \t]*/y)?.replace(/^\d*/, "").trim();
    if (!operator) return false;
    const target = this.#word();
    // Some shells expand the word after `>&` twice.
    if (operator.endsWith("&")) this.#mark(target.start, undefined, "a redirection");
    if (operator === "<<" || operator === "<<-") {
      this.#mark(target.start, undefined, "a here-document");
      this.#awaitedBodies.push({ delimiter: target.text, stripTabs: operator === "<<-" });
      this.#delimiters.push(target.text);
    }
    return true;
  }

  #hereDocuments(): void {
    for (const { delimiter, stripTabs } of this.#awaitedBodies.splice(0)) {
      while (this.#at < this.#text.length) {
        const line = this.#raw(/(?:\\\n|[^\n])*\n?/y, "a here-document").replace(/\n$/, "");
        if ((stripTabs ? line.replace(/^\t+/, "") : line) === delimiter) break;
      }
    }
  }

  #word(): Word {
    const word = { text: "", start: this.#at, end: this.#at };
    while (this.#at < this.#text.length && !WORD_END.test(this.#text[this.#at])) {
      const start = this.#at;
      const char = this.#text[start];
      if (char === "'") {
        word.text += this.#closed(/'[^']*'/y).slice(1, -1);
        this.#mark(start, "single");
      } else if (char === '"') word.text += this.#doubleQuoted();
      else if (this.#text.startsWith("$'", start)) {
        // Shells disagree on whether a backslash can hide the closing quote.
        const quoted = this.#closed(/\$'[^']*'/y);
        this.#unsure ||= quoted.endsWith("\\'");
        this.#mark(start, "raw", "$'...'");
        word.text += quoted.slice(2, -1);
      } else word.text += this.#expansion() ?? this.#character();
    }
    word.end = this.#at;
    // A subscript is arithmetic.
    if (/^\w+\[.*\]\+?=/s.test(word.text)) this.#mark(word.start, undefined, "arithmetic");
    return word;
  }

  #doubleQuoted(): string {
    let text = "";
    this.#at++;
    while (this.#text[this.#at] !== '"') {
      if (this.#at >= this.#text.length) {
        this.#unsure = true;
        return text;
      }
      const start = this.#at;
      const expansion = this.#expansion();
      text += expansion ?? this.#character();
      if (expansion === undefined) this.#mark(start, "double");
    }
    this.#at++;
    return text;
  }

  /** Reads a substitution, if one starts here, and returns it as it was written. */
  #expansion(): string | undefined {
    const start = this.#at;
    const starts = (opening: string): boolean => this.#text.startsWith(opening, start);
    if (starts("`")) {
      this.#closed(/`(?:\\.|[^`\\])*`/sy);
      this.#mark(start, "raw", "backticks");
    } else if (starts("$((")) this.#bracketed("(", ")", "arithmetic");
    else if (starts("$[")) this.#bracketed("[", "]", "arithmetic");
    else if (starts("${")) this.#bracketed("{", "}", "${...}");
    else if (starts("$(")) {
      this.#at += 2;
      this.#list(true);
    } else return undefined;
    return this.#text.slice(start, this.#at);
  }

  #character(): string {
    if (this.#text[this.#at] === "\\") this.#at++;
    const char = this.#text.charAt(this.#at++);
    return char === "\n" && this.#text[this.#at - 2] === "\\" ? "" : char;
  }

  #bracketed(open: string, close: string, what: string): void {
    const start = this.#at;
    let depth = 0;
    let quotes = "";
    this.#at = this.#text.indexOf(open, start);
    do {
      const char = this.#text[this.#at++];
      if (char === open) depth++;
      else if (char === close) depth--;
      else if ("'\"`\\".includes(char)) quotes += char;
    } while (depth > 0 && this.#at < this.#text.length);
    // The bracket that seemed to close it may have been quoted.
    this.#unsure ||= depth > 0 || quotes.replace(/""|''|``/g, "") !== "";
    this.#mark(start, "raw", what);
  }

  /** Reads up to and including a closing quote, or to the end if there is none. */
  #closed(pattern: RegExp): string {
    const text = this.#skip(pattern);
    this.#unsure ||= text === undefined;
    return text ?? this.#skip(/.*/sy)!;
  }

  #raw(pattern: RegExp, what: string): string {
    const start = this.#at;
    const text = this.#skip(pattern) ?? "";
    this.#mark(start, "raw", what);
    return text;
  }

  #skip(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const text = pattern.exec(this.#text)?.[0];
    this.#at += text?.length ?? 0;
    return text;
  }

  /** Describes the slots that start between there and here. */
  #mark(start: number, quoting?: Quoting, hazard?: string): void {
    for (const slot of this.#slots) {
      if (slot.start < start || slot.start >= this.#at) continue;
      slot.quoting = quoting ?? slot.quoting;
      slot.hazard ??= hazard;
    }
  }
}
