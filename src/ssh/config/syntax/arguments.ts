import { parseDuration } from "../../../base/time/duration.ts";
import { type AlgorithmList, assembleList, type Catalogue } from "../algorithms.ts";
import type { RekeyLimit } from "../host_settings.ts";
import { parseJump } from "../jump.ts";
import { invalidLine } from "./origin.ts";
import { type Line, splitConfigWords } from "./split_line.ts";
import { isNone, type TokenText } from "../values.ts";

/** A line's one value. */
export function word(line: Line): string {
  if (line.words.length > 1) {
    throw invalidLine(line, `${line.keyword} takes one value`, "Put a value that holds spaces in double quotes.");
  }
  return line.words[0];
}

/** A value whose tokens are filled in later. */
export function template(line: Line, text = word(line)): TokenText {
  return { text, file: line.file, line: line.line };
}

/** A list of paths, or `none`. */
export function templates(line: Line): TokenText[] {
  if (!line.words.some(isNone)) return line.words.map((text) => template(line, text));
  if (line.words.length > 1) throw invalidLine(line, `"none" must be the only value of ${line.keyword}`);
  return [];
}

/** A command that no shell reads, or `none`. */
export function commandWords(line: Line): TokenText[] {
  return isNone(line.rest) ? [] : splitConfigWords(line.rest, line, true).map((text) => template(line, text));
}

/** A list of domains, or `none`. */
export function domains(line: Line): string[] {
  return templates(line).map(({ text }) => {
    if (/^[a-z\d][\w-]*(\.[\w-]+)*\.?$/i.test(text)) return text.toLowerCase().replace(/\.$/, "");
    throw invalidLine(line, `"${text}" is not a domain`, "Write domains such as example.com, with spaces between.");
  });
}

/** One of some words, in any letter case. */
export function keywordChoice<T>(line: Line, choices: Readonly<Record<string, T>>): T {
  const text = word(line).toLowerCase();
  if (Object.hasOwn(choices, text)) return choices[text];
  throw invalidLine(line, `${line.keyword} cannot be "${text}"`, `Use one of: ${Object.keys(choices).join(", ")}.`);
}

/** A port's number. */
export function port(line: Line): number {
  const text = word(line);
  const number = text === "ssh" ? 22 : /^\+?\d+$/.test(text) ? Number(text) : 0;
  if (number >= 1 && number <= 65535) return number;
  throw invalidLine(line, `"${text}" is not a port`, "A port is a number from 1 to 65535.");
}

/** A time, in milliseconds. */
export function duration(line: Line): number | undefined {
  const text = word(line).toLowerCase();
  // To `ssh`, "none" leaves the setting open for a later line.
  if (text === "none") return undefined;
  if (/^(\d+[smhdw])*\d+[smhdw]?$/.test(text)) return parseDuration(text.replace(/\d$/, "$&s"));
  throw invalidLine(line, `"${text}" is not a time`, "Write it as 10, 30s or 1m30s.");
}

/** To `ssh`, "yes" and 0 mean for ever, and astu's holder must end by itself. */
const LONGEST_PERSISTENCE_MS = 3_600_000;

export function persistence(line: Line): number {
  const text = word(line).toLowerCase();
  if (text === "no" || text === "false") return 0;
  return text === "yes" || text === "true" ? LONGEST_PERSISTENCE_MS : duration(line) || LONGEST_PERSISTENCE_MS;
}

/** A size, and perhaps a time. A size of 0 stands for the default. */
export function rekeyLimit(line: Line): Partial<RekeyLimit> {
  const [size, ...time] = line.words;
  const [, number, unit] = /^(\d+(?:\.\d+)?)([bkmgtpe]?)$/i.exec(size.replace(/^default$/i, "0")) ?? [];
  const bytes = Math.floor(Number(number) * 1024 ** "bkmgtpe".indexOf(unit?.toLowerCase()));
  if (time.length > 1 || !(bytes === 0 || bytes >= 16)) {
    throw invalidLine(line, `${line.keyword} takes a size of 16 bytes or more, and a time`, "Write it as 500M 30m.");
  }
  const intervalMs = time.length > 0 ? duration({ ...line, words: time }) : undefined;
  return intervalMs === undefined ? { bytes } : { bytes, intervalMs };
}

/** A whole number. */
export function count(line: Line): number {
  const text = word(line);
  if (/^\+?\d{1,9}$/.test(text)) return Number(text);
  throw invalidLine(line, `${line.keyword} takes a whole number`);
}

/** A list of algorithms. */
export function algorithms(line: Line, catalogue: Catalogue): AlgorithmList {
  const text = word(line);
  if (/^[-+^]$/.test(text)) throw invalidLine(line, `${line.keyword} names no algorithm`);
  return assembleList(text, catalogue);
}

/** Jump hosts, or `none`. */
export function jump(line: Line): TokenText {
  const [text] = line.words;
  if (parseJump(text.replace(/%./g, "1"))) return template(line, text);
  throw invalidLine(line, "that is not a list of jump hosts", "Write each as [user@]host[:port], with commas between.");
}

/** The patterns of SendEnv. */
export function variableNames(line: Line): readonly string[] {
  if (line.words.every((text) => /^[^=]+$/.test(text))) return line.words;
  throw invalidLine(line, `${line.keyword} takes the names of variables`, "Use SetEnv to give one a value.");
}

/** The pairs of SetEnv. The first value of a name wins. */
export function assignments(line: Line): (readonly [string, string])[] {
  const pairs = new Map<string, string>();
  for (const text of line.words) {
    const at = text.indexOf("=");
    if (at < 0) throw invalidLine(line, `${line.keyword} takes NAME=VALUE`, "Put a value with spaces in quotes.");
    if (!pairs.has(text.slice(0, at))) pairs.set(text.slice(0, at), text.slice(at + 1));
  }
  return [...pairs];
}
