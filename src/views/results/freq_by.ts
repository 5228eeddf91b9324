import type { Share } from "../../store/compare/breakdown.ts";
import type { FreqSection } from "../../store/queries/freq_sections.ts";
import type { Job } from "../../store/records.ts";
import { foldTargets } from "../../targets/fold.ts";
import { share } from "../formats/share.ts";
import type { Text } from "../formats/long_text.ts";
import { type Table, tablesText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";
import { bounded, foldedHosts, FREQ_TITLES, valueMembers, valueText } from "./freq.ts";

/** The answers, each broken down by a variable. In text, the values whose every task gave one answer share a row. */
export function freqByView(
  job: Job,
  sections: readonly FreqSection[],
  name: string,
  sharesOf: (row: FreqSection["rows"][number]) => Share[],
  { who, all }: { who?: boolean; all?: boolean },
): View {
  const recordsOf = ({ rows }: FreqSection) =>
    rows.flatMap((row) =>
      sharesOf(row).map((part) => ({
        ...valueMembers(row),
        group: part.group ?? null,
        count: part.count,
        of: part.of,
        pct: share(part.count, part.of, 2),
        who: foldedHosts(part),
      }))
    );
  const tableOf = ({ field, rows }: FreqSection, withHosts: boolean): Table & { rows: Text[][] } => ({
    title: FREQ_TITLES[field],
    header: ["value", name, "count", "pct", ...withHosts ? ["who"] : []],
    rows: rows.flatMap((row) =>
      merged(sharesOf(row)).map((part) => [
        valueText(row),
        part.group ?? "(none)",
        `${part.count} of ${part.of}`,
        `${share(part.count, part.of, 0)}%`,
        ...withHosts ? [foldedHosts(part)] : [],
      ])
    ),
  });
  return {
    text(screen) {
      const tables = sections.map((section) => tableOf(section, who ?? screen.terminal));
      return tablesText(screen.terminal && !all ? tables.map((one) => bounded(one, one.rows.length)) : tables, screen);
    },
    data: () => ({
      job_id: job.id,
      task_count: job.taskCount,
      by: name,
      ...Object.fromEntries(sections.map((section) => [section.field, recordsOf(section)])),
    }),
    rows: () => ({
      columns: ["field", "value", "group", "count", "of", "pct", "who", "value_cut_bytes"],
      records: sections.flatMap((section) => recordsOf(section).map((record) => ({ field: section.field, ...record }))),
    }),
  };
}

function merged(shares: readonly Share[]): Share[] {
  const isWhole = ({ group, count, of }: Share): boolean => group !== undefined && count === of;
  const whole = shares.filter(isWhole);
  if (whole.length < 2) return [...shares];
  const count = whole.reduce((sum, part) => sum + part.count, 0);
  const groups = whole.map(({ group }) => group!);
  const group = groups.every((one) => /^[a-z][\w-]*$/i.test(one)) ? foldTargets(groups) : groups.join(", ");
  const together = { group, count, of: count, targets: () => whole.flatMap((part) => part.targets()) };
  return [together, ...shares.filter((part) => !isWhole(part))];
}
