import { hexByte } from "../../base/readable.ts";

/** Control characters, and those that reorder or break a line without being seen. */
const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const NAMED: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

const spelled: string[] = [];

function spell(char: string): string {
  const code = char.charCodeAt(0);
  return spelled[code] ??= NAMED[char] ?? (code < 0x80 ? hexByte(code) : `\\u${code.toString(16).padStart(4, "0")}`);
}

/** Someone else's text on one line, with nothing in it that a terminal would obey. */
export function escapeLine(text: string): string {
  return text.replace(UNSAFE, spell);
}

/** The same, but with its line ends and tabs kept. */
export function escapeLines(text: string): string {
  return text.replace(UNSAFE, (char) => char === "\n" || char === "\t" ? char : spell(char));
}
