import { escapeLines } from "../terminal/escape.ts";
import type { Screen } from "../terminal/screen.ts";
import type { Rows } from "./view.ts";

/** What a spreadsheet would run as a formula, and the signed numbers that it would not. */
const FORMULA = /^(?:\s*[=+\-@＝＋－＠]|[\t\r])/;
const NUMBER = /^[+-]?\d+(\.\d+)?\s*$/;

/** RFC 4180, but for its line ends. Text that a spreadsheet would run gets an apostrophe before it. */
export function* csvText({ columns, records }: Rows, screen: Screen): Iterable<string> {
  const cell = (value: unknown): string => {
    if (typeof value !== "string") return String(value ?? "");
    const inert = FORMULA.test(value) && !NUMBER.test(value) ? `'${value}` : value;
    const text = screen.terminal ? escapeLines(inert) : inert;
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  yield `${columns.map(cell).join()}\n`;
  for (const record of records) yield `${columns.map((column) => cell(record[column])).join()}\n`;
}
