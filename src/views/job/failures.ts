import type { Failure } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import type { Frequency } from "../../store/queries/frequencies.ts";
import { escapeLine } from "../terminal/escape.ts";
import { foldedHosts } from "../results/freq.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import { clip, wrap } from "../terminal/width.ts";

const MOST_LINES = 10;
const LONGEST_HOSTS = 400;

/** The tasks that did not succeed, by exit code or else by error. */
export interface Failures {
  readonly exitcodes: readonly Frequency<number>[];
  readonly errors: readonly Frequency<Failure>[];
}

export function failureRecords({ exitcodes, errors }: Failures): Record<string, unknown>[] {
  const record = (row: Frequency<unknown>, exitcode: number | null, error: string | null): Record<string, unknown> => (
    { exitcode, error, count: row.count, who: foldedHosts(row) }
  );
  return [
    ...exitcodes.map((row) => record(row, row.value(), null)),
    ...errors.map((row) => record(row, null, row.value().message)),
  ];
}

/** A line for each way of failing, with its hosts. */
export function failuresText({ exitcodes, errors }: Failures, screen: Screen): string {
  const rows = [...exitcodes, ...errors];
  const lines = rows.slice(0, MOST_LINES).flatMap((row) => {
    const value = row.value();
    const how = escapeLine(typeof value === "number" ? `exit code ${value}` : value.message);
    return wrap(`${how}: ${clip(escapeLine(foldedHosts(row)), LONGEST_HOSTS)}`, screen.columns)
      .map((line) => line.startsWith(how) ? paint(screen, "red", how) + line.slice(how.length) : line);
  });
  if (rows.length > MOST_LINES) lines.push(`and ${plural(rows.length - MOST_LINES, "more way")} of failing`);
  return lines.map((line) => `${line}\n`).join("");
}
