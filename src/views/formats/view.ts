import type { Screen } from "../terminal/screen.ts";

export const FORMATS = ["text", "json", "jsonl", "csv"] as const;
export type Format = typeof FORMATS[number];

/** Flat records, for JSON Lines and CSV. CSV has the columns alone, and JSON Lines all that a record holds. */
export interface Rows {
  readonly columns: readonly string[];
  readonly records: Iterable<Readonly<Record<string, unknown>>>;
}

/** One answer, in every format. Only the one asked for is ever computed. */
export interface View {
  text(screen: Screen): Iterable<string>;
  /** The `data` of the JSON document. Any iterable in it is written as an array, as it is read. */
  data(): Readonly<Record<string, unknown>>;
  rows(): Rows;
}

/** `Array.map` for a sequence that is too long to hold. */
export function* lazily<T, U>(items: Iterable<T>, change: (item: T) => U): Iterable<U> {
  for (const item of items) yield change(item);
}
