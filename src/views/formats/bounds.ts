import { plural } from "../../base/plural.ts";
import type { ComparedGroup } from "../../store/compare/comparison.ts";
import { foldTargets } from "../../targets/fold.ts";
import { targetLabel } from "../../targets/format.ts";
import type { Resolved } from "../../targets/target.ts";

/** How much of a comparison is shown. */
export interface Bounds {
  readonly groups: number;
  readonly baselineLines: number;
  readonly lines: number;
  readonly lineLength: number;
}

const LEAD_IN = 30;

export const BOUNDED: Bounds = { groups: 20, baselineLines: 20, lines: 60, lineLength: 500 };
export const UNBOUNDED: Bounds = { groups: Infinity, baselineLines: Infinity, lines: Infinity, lineLength: Infinity };

/** What is shown of a group's lines. */
export interface Excerpt {
  readonly lines: readonly string[];
  readonly omittedLines: number;
  /** Says what was left out, and how to see it. */
  readonly note?: string;
}

/** The hosts of some tasks, folded. Where tasks have values for `{param}`, it says which: `web[1-2] with a, b; web3 with a`. */
export function folded(tasks: readonly (Resolved & { readonly param?: string })[]): string {
  const hosts = (some: readonly Resolved[]): string => foldTargets(some.map(targetLabel));
  if (tasks[0]?.param === undefined) return hosts(tasks);
  const byHosts = Map.groupBy(Map.groupBy(tasks, ({ param }) => param), ([, some]) => hosts(some));
  return Array.from(byHosts, ([where, params]) => `${where} with ${params.map(([param]) => param).join(", ")}`).join(
    "; ",
  );
}

export function notCounted(tasks: number): string {
  return tasks > 0 ? `Not counted: ${plural(tasks, "task")} with no answer, or that a filter left out.\n` : "";
}

/** `seeMore` is the way to see all of the lines. */
export function excerpt(
  group: ComparedGroup,
  most: number,
  { lineLength }: Bounds,
  seeMore: string,
  raw: string,
): Excerpt {
  const found = most < Infinity && group.opening ? group.opening() : group.lines();
  if ("opaque" in found) {
    return {
      lines: [],
      omittedLines: 0,
      note: `${found.opaque}; to see it: ${raw} -T '${targetLabel(group.targets()[0])}'`,
    };
  }
  const { lines: all, compared } = "lines" in found ? found : { lines: found, compared: undefined };
  // A slice of a string keeps all of that string alive, and a copy does not.
  const shown = structuredClone(Array.from({ length: Math.min(most, all.length) }, (_, index) => all.at(index)!));
  const long = shown.filter((line) => line.length > lineLength).length;
  const omittedLines = all.length - shown.length;
  const left = [
    omittedLines > 0 && plural(omittedLines, "more line"),
    long > 0 && `part of ${plural(long, "long line")}`,
    compared && `the rest (compared only ${plural(compared[0], "line")} of the baseline and ${compared[1]} of this)`,
  ];
  return {
    lines: shown.map((line) => line.length > lineLength ? tellingPart(line, shown, lineLength) : line),
    omittedLines,
    note: left.some(Boolean) ? `${left.filter(Boolean).join(" and ")}; ${seeMore}` : undefined,
  };
}

/** A long line from a little before where it parts from its likest on the other side of the diff. */
function tellingPart(line: string, all: readonly string[], length: number): string {
  const opposite = line[0] === "+" ? "-" : line[0] === "-" ? "+" : undefined;
  let shared = 1;
  for (const other of all) {
    let at = 1;
    while (other[0] === opposite && at < line.length && other[at] === line[at]) at++;
    shared = Math.max(shared, at);
  }
  const from = shared < length - LEAD_IN ? 1 : shared - LEAD_IN;
  const part = line.slice(from, from + length - 1).toWellFormed();
  return `${line[0]}${from > 1 ? "..." : ""}${part}${from + length - 1 < line.length ? "..." : ""}`;
}

/** Says how many groups, and tasks in them, were left out. */
export function omittedGroups(
  groups: readonly ComparedGroup[],
  { groups: most }: Bounds,
  noun: string,
): string | undefined {
  const rest = groups.slice(most);
  const tasks = rest.reduce((sum, { count }) => sum + count, 0);
  return rest.length > 0 ? `${plural(rest.length, `more ${noun}`)}, of ${plural(tasks, "task")}` : undefined;
}
