import { plural } from "../../base/plural.ts";
import type { FreqSection } from "../../store/queries/freq_sections.ts";
import type { Frequency } from "../../store/queries/frequencies.ts";
import type { Job } from "../../store/records.ts";
import { foldTargets } from "../../targets/fold.ts";
import { targetLabel } from "../../targets/format.ts";
import { outputMembers, outputText } from "./output_text.ts";
import type { Screen } from "../terminal/screen.ts";
import { startOf, type Text } from "../formats/long_text.ts";
import { share } from "../formats/share.ts";
import { type Table, tablesText } from "../formats/table.ts";
import { lazily, type View } from "../formats/view.ts";

type Row = FreqSection["rows"][number];

export const FREQ_TITLES = {
  stdout: "stdout",
  stderr: "stderr",
  exitcode: "exitcode",
  error: "error-freq",
  not_run: "not-run",
  ended_by: "ended-by",
};

/** More than this would scroll the commonest values off a terminal. */
const AT_A_TERMINAL = { rows: 50, lines: 30, characters: 3000 };

/** A table for each field, commonest value first. By default a terminal gets the hosts too, and a bounded view. */
export function freqView(
  job: Job,
  sections: readonly FreqSection[],
  { who, all, numbered }: { who?: boolean; all?: boolean; numbered?: boolean } = {},
): View {
  return {
    text(screen) {
      const tables = sections.map((section) => {
        const plain = freqTable(job, section, screen, who);
        const table = numbered && screen.terminal && section.field !== "not_run" && section.field !== "ended_by"
          ? withRowNumbers(plain)
          : plain;
        return screen.terminal && !all ? bounded(table, section.rows.length) : table;
      });
      return tablesText(tables, screen);
    },
    data: () => ({
      job_id: job.id,
      task_count: job.taskCount,
      ...Object.fromEntries(sections.map((section) => [section.field, freqRecords(job, section)])),
    }),
    rows: () => ({
      columns: ["field", "value", "count", "pct", "who", "value_cut_bytes"],
      records: (function* () {
        for (const section of sections) {
          for (const record of freqRecords(job, section)) yield { field: section.field, ...record };
        }
      })(),
    }),
  };
}

export function freqTable(job: Job, section: FreqSection, screen: Screen, who = screen.terminal): Table {
  return {
    title: FREQ_TITLES[section.field],
    header: ["value", "count", "pct", ...(who ? ["who"] : [])],
    rows: lazily(section.rows, (row: Row) => [
      valueText(row),
      String(row.count),
      `${share(row.count, job.taskCount, 0)}%`,
      ...(who ? [foldedHosts(row)] : []),
    ]),
    styleOf: (_, column) => column === 0 && section.field === "error" ? "red" : column === 3 ? "cyan" : undefined,
  };
}

/** The numbers that `row=N` takes, which hold only for a whole job's unmasked answers. */
function withRowNumbers(table: Table): Table {
  return {
    ...table,
    header: ["row", ...table.header],
    rows: Iterator.from(table.rows).map((row, at) => [String(at + 1), ...row]),
    styleOf: (cell, column) => column === 0 ? "dim" : table.styleOf?.(cell, column - 1),
  };
}

export function bounded(table: Table, rowCount: number): Table {
  const { rows, lines, characters } = AT_A_TERMINAL;
  const shorten = (text: Text): string => {
    const cell = startOf(text, characters + 1);
    const start = cell.slice(0, characters).split("\n", lines).join("\n").toWellFormed();
    return start.length < cell.length ? `${start}\n[... --all shows the rest]` : cell;
  };
  return {
    ...table,
    rows: Iterator.from(table.rows).take(rows).map((row) => row.map(shorten)),
    footer: rowCount > rows ? `and ${plural(rowCount - rows, "rarer value")}; --all shows them` : undefined,
  };
}

export function freqRecords(job: Job, section: FreqSection, who = true): Iterable<Record<string, unknown>> {
  return lazily(section.rows, (row: Row) => ({
    ...valueMembers(row),
    count: row.count,
    pct: share(row.count, job.taskCount, 2),
    ...(who && { who: foldedHosts(row) }),
  }));
}

export function foldedHosts(row: Pick<Frequency<unknown>, "targets">): string {
  return foldTargets(row.targets().map(targetLabel));
}

export function valueText(row: Row): Text {
  const value = row.value();
  return typeof value !== "object" ? String(value) : "message" in value ? value.message : outputText(value);
}

export function valueMembers(row: Row): Record<string, unknown> {
  const value = row.value();
  if (typeof value !== "object") return { value };
  return "message" in value ? { value: value.message } : outputMembers("value", value);
}
