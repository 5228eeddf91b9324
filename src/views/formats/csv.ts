import { escapeLines } from "../terminal/escape.ts";
import type { Screen } from "../terminal/screen.ts";
import { LongText } from "./long_text.ts";
import type { Rows } from "./view.ts";

/** What a spreadsheet would run as a formula, and the signed numbers that it would not. */
const FORMULA = /^(?:\s*[=+\-@＝＋－＠]|[\t\r])/;
const NUMBER = /^[+-]?\d+(\.\d+)?\s*$/;
const QUOTED = /[",;\t\r\n]/;

/** RFC 4180, but for its line ends. Text that a spreadsheet would run gets an apostrophe before it. */
export function* csvText({ columns, records }: Rows, screen: Screen): Iterable<string> {
  const shown = (text: string): string => screen.terminal ? escapeLines(text) : text;
  const cell = (value: unknown): string => {
    if (typeof value !== "string") return String(value ?? "");
    const inert = FORMULA.test(value) && !NUMBER.test(value) ? `'${value}` : value;
    const text = shown(inert);
    return QUOTED.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  function* longCell({ pieces }: LongText): Iterable<string> {
    const quote = Iterator.from(pieces()).some((piece) => QUOTED.test(shown(piece))) ? '"' : "";
    const first = Iterator.from(pieces()).find((piece) => piece !== "") ?? "";
    const firstWord = Iterator.from(pieces()).find((piece) => /\S/.test(piece)) ?? "";
    yield FORMULA.test(first) || FORMULA.test(firstWord.trimStart()) ? `${quote}'` : quote;
    for (const piece of pieces()) yield shown(piece).replaceAll('"', '""');
    yield quote;
  }
  yield `${columns.map(cell).join()}\n`;
  for (const record of records) {
    let text = "";
    for (let at = 0; at < columns.length; at++) {
      const value = record[columns[at]];
      if (at > 0) text += ",";
      if (value instanceof LongText) {
        yield text;
        yield* longCell(value);
        text = "";
      } else text += cell(value);
    }
    yield `${text}\n`;
  }
}
