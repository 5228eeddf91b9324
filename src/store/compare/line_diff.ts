import { diffArrays } from "diff";
import type { StoredOutput } from "../output/body_reader.ts";
import { type LineList, lineListOf, lineRange } from "./line_list.ts";
import { type Opaque, textOf, withoutMasks } from "./text.ts";

/** Finding the shortest diff takes the square of its length, so a longer one is found more roughly. */
const LONGEST_SEARCHED = 1500;
/** Where lines repeat, the search can pass over both sides once for each edit. It may do so only this often. */
const MOST_PASSES = 8;

/** An output as lines, each also with tokens where its task's own values stood. */
export interface Side {
  readonly lines: LineList;
  readonly forms: LineList;
}

export interface DiffLine {
  readonly sign: " " | "-" | "+";
  /** With its line end, if it had one. */
  readonly text: string;
  readonly form: string;
}

export function sideOf(output: StoredOutput, form: StoredOutput, ignore: readonly RegExp[] = []): Side | Opaque {
  const text = textOf(output, ignore);
  if (typeof text !== "string") return text;
  const formText = form === output ? text : textOf(form, ignore);
  const lines = lineListOf(text);
  const forms = typeof formText === "string" && formText !== text ? lineListOf(formText) : lines;
  // A value may hold a line end.
  return { lines, forms: forms.length === lines.length ? forms : lines };
}

/**
 * Every line of both sides, in order. A line that differs only by naming its own host is no difference. A rough diff
 * stops `reach` lines past the first difference, and is then the start of the whole one.
 */
export function diffLines(old: Side, now: Side, reach = Infinity): DiffLine[] {
  const [before, after] = [comparable(old, now), comparable(now, old)];
  let end = Infinity;
  const result: DiffLine[] = [];
  let [oldAt, nowAt] = [0, 0];
  const take = (sign: DiffLine["sign"], count: number): void => {
    for (let left = count; left > 0 && result.length < end; left--) {
      const [side, at] = sign === "+" ? [now, nowAt] : [old, oldAt];
      result.push({ sign, text: side.lines.at(at)!, form: side.forms.at(at)! });
      if (sign !== "+") oldAt++;
      if (sign !== "-") nowAt++;
    }
  };
  const changes = shortestChanges(before, after);
  if (changes) {
    for (const { added, removed, count } of changes) take(added ? "+" : removed ? "-" : " ", count);
    return result;
  }
  // Each line is matched with its next place on the other side: not the shortest diff, but a true one.
  while (oldAt < before.length && before.at(oldAt) === after.at(nowAt)) take(" ", 1);
  end = oldAt + reach;
  const reached = lineRange(before, oldAt, end);
  const places = new Map<string, number[]>();
  for (const line of reached) places.set(line, []);
  for (let index = after.length - 1; index >= nowAt; index--) places.get(after.at(index)!)?.push(index);
  for (const line of reached) {
    const later = places.get(line)!;
    while (later.length > 0 && later.at(-1)! < nowAt) later.pop();
    const match = later.length === 1 || later.at(-1) === nowAt ? later.pop() : undefined;
    if (match !== undefined) take("+", match - nowAt);
    take(match === undefined ? "-" : " ", 1);
  }
  take("+", after.length - nowAt);
  return result;
}

/** Nothing, where that would be too much work. */
function shortestChanges(before: LineList, after: LineList) {
  // No line of a short diff moves far, so the start of two long outputs can rule one out.
  const near = new Set(lineRange(after, 0, 5 * LONGEST_SEARCHED));
  if (lineRange(before, 0, 4 * LONGEST_SEARCHED).filter((line) => !near.has(line)).length > LONGEST_SEARCHED) return;
  let steps = MOST_PASSES * (before.length + after.length) + 4 * LONGEST_SEARCHED ** 2;
  const changes = diffArrays(lineRange(before), lineRange(after), {
    maxEditLength: LONGEST_SEARCHED,
    comparator: (a, b) => steps-- > 0 && a === b,
  });
  return steps >= 0 ? changes : undefined;
}

function comparable(side: Side, other: Side): LineList {
  const { length } = side.lines;
  if (side.forms === side.lines) return { length, at: (index) => withoutMasks(side.lines.at(index) ?? "") };
  // Only the few lines that name their host need looking up.
  const named = new Map<string, boolean>();
  const forms = new Map<string, boolean>();
  for (let index = 0; index < length; index++) {
    const [line, form] = [side.lines.at(index)!, side.forms.at(index)!];
    if (line === form) continue;
    named.set(line, false);
    forms.set(form, false);
  }
  for (let index = 0; index < other.lines.length; index++) {
    const [line, form] = [other.lines.at(index)!, other.forms.at(index)!];
    if (named.has(line)) named.set(line, true);
    if (forms.has(form)) forms.set(form, true);
  }
  return {
    length,
    at(index) {
      const [line = "", form = ""] = [side.lines.at(index), side.forms.at(index)];
      return withoutMasks(line !== form && !named.get(line) && forms.get(form) ? form : line);
    },
  };
}

/** The lines of a unified diff: what changed, with so many lines around it, under `@@` headers. */
export function unified(all: readonly DiffLine[], context: number): string[] {
  const text: string[] = [];
  let [oldAt, nowAt, index] = [0, 0, 0];
  const nextChange = (from: number): number => {
    while (from < all.length && all[from].sign === " ") from++;
    return from;
  };
  for (let change = nextChange(0); change < all.length;) {
    const start = Math.max(change - context, index);
    let end = change + 1;
    while ((change = nextChange(end)) < all.length && change - end <= 2 * context) end = change + 1;
    const hunk = all.slice(start, Math.min(end + context, all.length));
    const [oldCount, nowCount] = ["+", "-"].map((other) => hunk.filter(({ sign }) => sign !== other).length);
    [oldAt, nowAt] = [oldAt + start - index, nowAt + start - index];
    const range = (at: number, count: number): string => `${count === 0 ? at : at + 1},${count}`;
    text.push(`@@ -${range(oldAt, oldCount)} +${range(nowAt, nowCount)} @@`);
    for (const { sign, text: line } of hunk) text.push(...signed(sign, line));
    [oldAt, nowAt, index] = [oldAt + oldCount, nowAt + nowCount, start + hunk.length];
  }
  return text;
}

/** For outputs that are known to differ, though no line shows it. */
export const UNSEEN: Opaque = { opaque: "it differs in the part that was cut, or in bytes that are shown alike" };

/** One line as `diff -u` writes it. */
export function signed(sign: string, line: string): string[] {
  return line.endsWith("\n") ? [sign + line.slice(0, -1)] : [sign + line, "\\ No newline at end of output"];
}
