import { plural } from "../../base/plural.ts";
import type { LineCount, LineCounts } from "../../store/compare/line_counts.ts";
import type { Field, Job } from "../../store/records.ts";
import { folded, notCounted } from "../formats/bounds.ts";
import { escapeLine } from "../terminal/escape.ts";
import { share } from "../formats/share.ts";
import { tableText } from "../formats/table.ts";
import { lazily, type View } from "../formats/view.ts";
import { clip } from "../terminal/width.ts";

/** More than this would scroll the rarest off a terminal. */
const SHOWN_AT_A_TERMINAL = 40;
const LONGEST_LINE = 500;

/** The tasks that hold each line, rarest first. Unless `all`, a terminal gets only the lines that are not everywhere. */
export function lineCountsView(
  job: Job,
  field: Field,
  counts: LineCounts,
  options: { who?: boolean; all: boolean },
): View {
  const { lines, read, unread } = counts;
  const holders = remembered((line) => folded(line.targets()));
  const lacking = remembered((line) => folded(line.missing()));
  const records = lazily(lines, (line) => ({
    value: line.line,
    count: line.count,
    pct: share(line.count, job.taskCount, 2),
    who: holders(line),
    missing: lacking(line),
  }));
  const whoText = (line: LineCount): string =>
    line.count < read && line.count > read / 2 ? `all but ${lacking(line)}` : holders(line);
  return {
    *text(screen) {
      const { who = screen.terminal, all } = options;
      const brief = screen.terminal && !all;
      const rare = lines.filter(({ count }) => count < read);
      const shown = brief ? rare.slice(0, SHOWN_AT_A_TERMINAL) : lines;
      const alike = Map.groupBy(brief ? shown : [], shortened);
      yield* tableText({
        title: `${field} by line`,
        header: ["line", "count", "pct", ...(who ? ["who"] : [])],
        rows: lazily(shown, (line) => [
          brief && alike.get(shortened(line))!.length === 1 ? shortened(line) : line.line,
          String(line.count),
          `${share(line.count, job.taskCount, 0)}%`,
          ...(who ? [brief ? clip(whoText(line), LONGEST_LINE) : whoText(line)] : []),
        ]),
        styleOf: (_, column) => column === 3 ? "cyan" : undefined,
      }, screen);
      const left = [
        brief && rare.length > shown.length && plural(rare.length - shown.length, "less rare line"),
        brief && lines.length > rare.length && `${plural(lines.length - rare.length, "line")} that every task holds`,
      ].filter(Boolean);
      if (left.length > 0) yield `Not shown: ${left.join(", and ")}. --all shows them.\n`;
      yield notCounted(job.taskCount - read - unread.length);
      if (unread.length > 0) {
        yield `Not counted, as binary or too large: ${escapeLine(folded(unread))}. See 'astu output --raw'.\n`;
      }
    },
    data: () => ({
      job_id: job.id,
      field,
      task_count: job.taskCount,
      read_count: read,
      unread: folded(unread),
      lines: records,
    }),
    rows: () => ({ columns: ["value", "count", "pct", "who", "missing"], records }),
  };
}

/** Columns that a program padded would leave no room for what follows them. */
function shortened({ line }: LineCount): string {
  return clip(line.replace(/[ \t]{2,}/g, "  "), LONGEST_LINE);
}

/** Most lines are held by the same few sets of tasks, and folding is the dear part. */
function remembered(describe: (line: LineCount) => string): (line: LineCount) => string {
  const known = new Map<string, string>();
  return (line) => {
    const key = line.holders();
    if (!known.has(key)) known.set(key, describe(line));
    return known.get(key)!;
  };
}
