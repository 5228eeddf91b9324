import { plural } from "../base/plural.ts";
import type { Group } from "../store/compare/comparison.ts";
import { foldTargets } from "../targets/fold.ts";
import { targetLabel } from "../targets/format.ts";
import type { Resolved } from "../targets/target.ts";

/** How much of a comparison is shown. */
export interface Bounds {
  readonly groups: number;
  readonly baselineLines: number;
  readonly lines: number;
  readonly lineLength: number;
}

export const BOUNDED: Bounds = { groups: 20, baselineLines: 20, lines: 60, lineLength: 500 };
export const UNBOUNDED: Bounds = { groups: Infinity, baselineLines: Infinity, lines: Infinity, lineLength: Infinity };

/** What is shown of a group's lines. */
export interface Excerpt {
  readonly lines: readonly string[];
  readonly omittedLines: number;
  /** Says what was left out, and how to see it. */
  readonly note?: string;
}

export function folded(targets: readonly Resolved[]): string {
  return foldTargets(targets.map(targetLabel));
}

/** `seeMore` is the way to see all of the lines. */
export function excerpt(group: Group, most: number, { lineLength }: Bounds, seeMore: string, raw: string): Excerpt {
  const all = group.lines();
  if ("opaque" in all) {
    return {
      lines: [],
      omittedLines: 0,
      note: `${all.opaque}; to see it: ${raw} -T '${targetLabel(group.targets()[0])}'`,
    };
  }
  const shown = all.slice(0, most);
  const long = shown.filter((line) => line.length > lineLength).length;
  const omittedLines = all.length - shown.length;
  const left = [
    omittedLines > 0 && plural(omittedLines, "more line"),
    long > 0 && `the end of ${plural(long, "long line")}`,
  ];
  return {
    lines: shown.map((line) => line.length > lineLength ? `${line.slice(0, lineLength).toWellFormed()}...` : line),
    omittedLines,
    note: omittedLines + long > 0 ? `${left.filter(Boolean).join(" and ")}; ${seeMore}` : undefined,
  };
}

/** Says how many groups, and tasks in them, were left out. */
export function omittedGroups(groups: readonly Group[], { groups: most }: Bounds, noun: string): string | undefined {
  const rest = groups.slice(most);
  const tasks = rest.reduce((sum, { count }) => sum + count, 0);
  return rest.length > 0 ? `${plural(rest.length, `more ${noun}`)}, of ${plural(tasks, "task")}` : undefined;
}
