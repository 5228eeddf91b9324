import { AstuError } from "../../base/error.ts";
import type { TargetMatcher } from "../../targets/matcher.ts";
import type { Resolved } from "../../targets/target.ts";
import type { Frequency } from "../queries/frequencies.ts";
import type { Field, Job } from "../records.ts";
import type { Selection } from "../queries/selection.ts";
import { diffLines, type Side, sideOf, unified, UNSEEN } from "./line_diff.ts";
import { type LineList, lineRange } from "./line_list.ts";
import { answered } from "./distinct_values.ts";
import type { Opaque } from "./text.ts";
import { type Answer, variants } from "./variants.ts";

const CONTEXT_LINES = 3;
/** How many lines of a rough diff are worked out where only its start is shown. */
const OPENING_LINES = 2000;

/** The start of a diff, or all of it. */
export interface Opening {
  readonly lines: LineList;
  /** How many lines of each side were compared, where the work stopped before the end. */
  readonly compared?: readonly [baseline: number, variant: number];
}

/** Some tasks, and what is to be shown for them. */
export interface ComparedGroup extends Pick<Frequency<unknown>, "count" | "taskIds" | "targets"> {
  /** Lines without their ends, or why there are none to show. They are worked out when they are asked for. */
  lines(): readonly string[] | Opaque;
  /** The same for bounded work, where they can take long. */
  opening?(): Opening | Opaque;
}

/** How the answers in one job differ. */
export interface Comparison {
  readonly job: Job;
  readonly field: Field;
  /** Its lines are the output itself. Absent where no task has an answer. */
  readonly baseline?: ComparedGroup;
  /** Their lines are unified diffs against the baseline. Commonest first. */
  readonly variants: readonly ComparedGroup[];
  /** One for each task whose command never ran, and so has no output to compare. */
  readonly notRun: readonly Resolved[];
  /** One for each task that still runs, and so has no answer yet. */
  readonly running: readonly Resolved[];
  /** One for each task that ran and did not complete, whose output may be only a part. */
  readonly incomplete: readonly Resolved[];
}

export interface CompareOptions {
  readonly ignore: readonly RegExp[];
  /** The baseline is this target's answer, not the commonest. */
  readonly base?: TargetMatcher;
}

export function compare(selection: Selection, field: Field, { ignore, base }: CompareOptions): Comparison {
  const tasks = answered(selection, field);
  const isStream = tasks !== selection;
  const all = variants(tasks, field, ignore, { keepParams: true });
  const chosen = base ? variantOf(tasks, base, all) : all.at(0);
  const side = (variant: Frequency<Answer>) => {
    const answer = variant.value();
    return sideOf(answer, answer.form());
  };
  const baseSide = chosen && side(chosen);
  const diff = (variant: Frequency<Answer>, reach?: number): Opening | Opaque => {
    const other = side(variant);
    if ("opaque" in other) return other;
    if ("opaque" in baseSide!) return opening({ lines: [], forms: [] }, other, reach);
    const found = opening(baseSide!, other, reach);
    // As where each host names itself as the leader, but for some that name another.
    const literal = found.lines.length > 0 ? found : opening(literally(baseSide!), literally(other), reach);
    return literal.lines.length > 0 ? literal : UNSEEN;
  };
  return {
    job: selection.job,
    field,
    baseline: chosen && {
      ...chosen,
      lines: () => "opaque" in baseSide! ? baseSide : lineRange(withoutEnds(baseSide!)),
      opening: () => "opaque" in baseSide! ? baseSide : { lines: withoutEnds(baseSide!) },
    },
    variants: all.filter((variant) => variant !== chosen).map((variant) => ({
      ...variant,
      lines() {
        const all = diff(variant);
        return "opaque" in all ? all : lineRange(all.lines);
      },
      opening: () => diff(variant, OPENING_LINES),
    })),
    notRun: isStream ? comparedTargets(selection.narrowed({ ran: false }), "status <> 'running'") : [],
    running: isStream ? comparedTargets(selection, "status = 'running'") : [],
    incomplete: isStream ? comparedTargets(tasks, "status <> 'complete'") : [],
  };
}

function opening(old: Side, now: Side, reach?: number): Opening {
  const found = diffLines(old, now, reach);
  const [oldLines, nowLines] = ["+", "-"].map((other) => found.reduce((sum, { sign }) => sum + +(sign !== other), 0));
  const isWhole = oldLines === old.lines.length && nowLines === now.lines.length;
  return { lines: unified(found, CONTEXT_LINES), compared: isWhole ? undefined : [oldLines, nowLines] };
}

function withoutEnds({ lines }: Side): LineList {
  return { length: lines.length, at: (index) => lines.at(index)?.replace(/\n$/, "") };
}

function literally({ lines }: Side): Side {
  return { lines, forms: lines };
}

export function taskIdsOf(selection: Selection, condition = "1"): number[] {
  return selection.database.columns<[number]>(["id"], `task WHERE ${selection.where()} AND ${condition}`)[0];
}

export function comparedTargets(selection: Selection, condition?: string): Resolved[] {
  return taskIdsOf(selection, condition).map((id) => selection.targetOf(id));
}

function variantOf(selection: Selection, base: TargetMatcher, all: readonly Frequency<Answer>[]): Frequency<Answer> {
  const tasks = new Set(taskIdsOf(selection.narrowed({ target: base })));
  const [found, another] = all.filter((variant) => variant.taskIds().some((id) => tasks.has(id)));
  if (found && !another) return found;
  throw new AstuError(
    "USAGE",
    `--base names ${found ? "tasks that gave different answers" : "no task that has an answer here"}`,
    {
      suggestion: "Name one host that ran, and that any -T keeps. Where it has several tasks, they must agree.",
    },
  );
}
