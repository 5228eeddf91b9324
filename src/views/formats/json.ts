import type { Failure } from "../../base/error.ts";
import { LongText } from "./long_text.ts";

/** JSON allows these raw, and a terminal would obey them. */
const UNSAFE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

export function jsonLine(value: unknown): string {
  return `${stringify(value)}\n`;
}

export function* jsonLines(records: Iterable<unknown>): Iterable<string> {
  for (const record of records) {
    if (holdsLongText(record)) yield* recordText("", record, "\n");
    else yield jsonLine(record);
  }
}

/** The one document that stdout holds under `-o json`. */
export function* jsonDocument(
  data: Readonly<Record<string, unknown>>,
  failure?: Failure & { readonly details?: unknown },
): Iterable<string> {
  yield `{"success":${!failure},"data":{`;
  let comma = "";
  for (const [key, value] of Object.entries(data)) {
    if (value === undefined) continue;
    yield `${comma}${stringify(key)}:`;
    yield* isSequence(value) ? arrayText(value) : [stringify(value)];
    comma = ",";
  }
  if (!failure) return yield "}}\n";
  const { code, message, suggestion = "", details = {} } = failure;
  yield `},"error":${stringify({ code, message, suggestion, details })}}\n`;
}

function isSequence(value: unknown): value is Iterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.iterator in value;
}

function* arrayText(items: Iterable<unknown>): Iterable<string> {
  let before = "[";
  for (const item of items) {
    if (holdsLongText(item)) yield* recordText(before, item, "");
    else yield before + stringify(item);
    before = ",";
  }
  yield before === "[" ? "[]" : "]";
}

function holdsLongText(value: unknown): value is object {
  return typeof value === "object" && value !== null && Object.values(value).some((one) => one instanceof LongText);
}

function* recordText(before: string, record: object, after: string): Iterable<string> {
  before += "{";
  for (const [key, value] of Object.entries(record)) {
    if (value === undefined) continue;
    yield `${before}${stringify(key)}:`;
    before = ",";
    if (value instanceof LongText) {
      yield '"';
      for (const piece of value.pieces()) yield stringify(piece).slice(1, -1);
      yield '"';
    } else yield stringify(value);
  }
  yield `}${after}`;
}

function stringify(value: unknown): string {
  return JSON.stringify(value).replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
