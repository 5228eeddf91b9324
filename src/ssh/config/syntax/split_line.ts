import { invalidLine, type LineOrigin } from "./origin.ts";

/** One line of ssh_config. */
export interface Line extends LineOrigin {
  /** As it was written. */
  readonly keyword: string;
  readonly words: readonly string[];
  /** Everything after the keyword, with its quotes, for the settings whose value is a shell command. */
  readonly rest: string;
}

/** Splits a line as OpenSSH's `argv_split` does. A blank line or a comment gives nothing. */
export function splitLine(text: string, origin: LineOrigin): Line | undefined {
  const trimmed = text.trim();
  if (trimmed === "" || trimmed[0] === "#") return undefined;
  const [head, quoted, bare] = /^(?:"([^"]*)"|([^\s=]*))[ \t]*=?[ \t]*/.exec(trimmed)!;
  const rest = trimmed.slice(head.length);
  const words = /^[^\s#"'\\]+$/.test(rest) ? [rest] : splitConfigWords(rest, origin);
  return { file: origin.file, line: origin.line, keyword: quoted ?? bare, words, rest };
}

/** Splits text into words. In a command, `#` starts no comment. */
export function splitConfigWords(text: string, origin: LineOrigin, isCommand = false): string[] {
  const words: string[] = [];
  for (let at = 0; at < text.length; at++) {
    if (isBlank(text[at])) continue;
    if (text[at] === "#" && !isCommand) break;
    let word = "";
    let quote = "";
    for (; at < text.length && (quote || !isBlank(text[at])); at++) {
      const char = text[at];
      if (char === "\\" && (quote ? /['"\\]/ : /['"\\ ]/).test(text[at + 1] ?? "")) word += text[++at];
      else if (char === quote) quote = "";
      else if (!quote && (char === '"' || char === "'")) quote = char;
      else word += char;
    }
    if (quote) throw invalidLine(origin, "a quote is not closed");
    words.push(word);
  }
  return words;
}

function isBlank(char: string): boolean {
  return char === " " || char === "\t";
}
