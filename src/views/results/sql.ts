import { readable } from "../../base/readable.ts";
import type { SqlQuery, SqlRow, SqlValue } from "../../store/sql/sql.ts";
import { tableText } from "../formats/table.ts";
import { lazily, type View } from "../formats/view.ts";

const lenient = new TextDecoder("utf-8", { ignoreBOM: true });

/** A query's rows, as they come. */
export function sqlView(query: SqlQuery): View {
  const taken = new Set(query.columns);
  const columns = query.columns.map((name, at) => query.columns.indexOf(name) === at ? name : unused(name, taken));
  const base64Keys = columns.map((name) => unused(`${name}_base64`, taken));
  const record = (row: SqlRow): Record<string, unknown> =>
    Object.fromEntries(
      row.flatMap((value, at): [string, unknown][] =>
        value instanceof Uint8Array
          ? [[columns[at], lenient.decode(value)], [base64Keys[at], value.toBase64()]]
          : [[columns[at], member(value)]]
      ),
    );
  return {
    text: (screen) => tableText({ header: columns, rows: lazily(query.rows(), (row) => row.map(cell)) }, screen),
    // The document opens by saying whether it is a success.
    data: () => ({ columns, rows: lazily(query.provenRows(), record) }),
    rows: () => ({ columns, records: lazily(query.rows(), record) }),
  };
}

/** Takes `name`, or else the first of `name_2`, `name_3` and so on that is free. */
function unused(name: string, taken: Set<string>): string {
  let free = name;
  for (let count = 2; taken.has(free); count++) free = `${name}_${count}`;
  taken.add(free);
  return free;
}

function cell(value: SqlValue): string {
  if (value === null) return "NULL";
  return (value instanceof Uint8Array ? readable(value) : String(value)).replace(/\r?\n$/, "");
}

function member(value: Exclude<SqlValue, Uint8Array>): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : numeral(String(value));
  // JSON has no infinity, and this is how SQLite's own JSON writes it.
  if (value === Infinity || value === -Infinity) return numeral(value > 0 ? "9e999" : "-9e999");
  return value;
}

/** A number that JSON and CSV write with exactly these digits. */
function numeral(digits: string): unknown {
  const json = JSON as typeof JSON & { rawJSON(text: string): unknown };
  return { toJSON: () => json.rawJSON(digits), toString: () => digits };
}
