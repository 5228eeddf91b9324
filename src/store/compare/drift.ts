import { targetLabel } from "../../targets/format.ts";
import type { Resolved } from "../../targets/target.ts";
import { mergedKeys } from "../output/merged_keys.ts";
import type { Field, Job } from "../records.ts";
import { type Selection, WITH_TARGET } from "../queries/selection.ts";
import { type ComparedGroup, comparedTargets, taskIdsOf } from "./comparison.ts";
import { diffLines, sideOf, signed, UNSEEN } from "./line_diff.ts";
import { lineRange } from "./line_list.ts";
import { answered, type DistinctValue, distinctValues } from "./distinct_values.ts";
import type { Opaque } from "./text.ts";

/** What changed from one job to another. Each list of targets has one for each task. */
export interface Drift {
  readonly old: Job;
  readonly now: Job;
  readonly field: Field;
  /** Their lines are those that went and those that came. Commonest first. */
  readonly changes: readonly ComparedGroup[];
  readonly unchanged: readonly Resolved[];
  /** Those that ran in the new job and did not complete, whatever they said. */
  readonly incomplete: readonly Resolved[];
  /** In the new job alone. */
  readonly came: readonly Resolved[];
  /** In the old job alone. */
  readonly went: readonly Resolved[];
  /** In both, but not run in the one or the other, so that nothing can be said of them. */
  readonly notRun: readonly Resolved[];
  /** In both, and still running in the one or the other. */
  readonly running: readonly Resolved[];
}

/** What two outputs differ by. */
interface Change {
  readonly exactKey: string;
  /** Equal for the same change, whichever host it names. */
  readonly formKey: string;
  readonly lines: readonly string[] | Opaque;
  readonly forms: readonly string[] | Opaque;
}

export function drift(old: Selection, now: Selection, field: Field, ignore: readonly RegExp[]): Drift {
  const { pairs, came, went } = pairTasks(old, now);
  const [saidBefore, saidNow] = [valueOfEach(old, field), valueOfEach(now, field)];
  const unchanged: number[] = [];
  const notRun: number[] = [];
  const running: number[] = [];
  const [runsBefore, runsNow] = [old, now].map((tasks) => new Set(taskIdsOf(tasks, "status = 'running'")));
  const comparable: [DistinctValue, DistinctValue, number][] = [];
  for (const [before, after] of pairs) {
    const [a, b] = [saidBefore.get(before), saidNow.get(after)];
    if (runsBefore.has(before) || runsNow.has(after)) running.push(after);
    else if (!a || !b) notRun.push(after);
    else if (a.exactKey === b.exactKey) unchanged.push(after);
    else comparable.push([a, b, after]);
  }
  const found = Array.from(Map.groupBy(comparable, ([a, b]) => `${a.tasks[0]} ${b.tasks[0]}`).values())
    .flatMap((same) => {
      const [change, tasks] = [changeOf(same[0][0], same[0][1], ignore), same.map(([, , task]) => task)];
      if (!change) { for (const task of tasks) unchanged.push(task); }
      return change ? [{ ...change, tasks }] : [];
    });
  const keys = mergedKeys(found.map(({ exactKey }) => exactKey), found.map(({ formKey }) => formKey));

  const targets = (tasks: readonly number[], of = now): Resolved[] => tasks.map((id) => of.targetOf(id));
  const changes = Array.from(Map.groupBy(found, (_, index) => keys[index]).values(), (same): ComparedGroup => {
    const tasks = same.flatMap((change) => change.tasks);
    const merged = same.some(({ exactKey }) => exactKey !== same[0].exactKey);
    const lines = merged ? same[0].forms : same[0].lines;
    return { count: tasks.length, taskIds: () => tasks, targets: () => targets(tasks), lines: () => lines };
  }).sort((a, b) => b.count - a.count);
  const incomplete = comparedTargets(now.narrowed({ ran: true }), "status <> 'complete'");
  const lists = {
    unchanged: targets(unchanged),
    came: targets(came),
    went: targets(went, old),
    notRun: targets(notRun),
    running: targets(running),
  };
  return { old: old.job, now: now.job, field, changes, incomplete, ...lists };
}

function valueOfEach(selection: Selection, field: Field): Map<number, DistinctValue> {
  return new Map(
    distinctValues(answered(selection, field), field).flatMap((distinct) =>
      distinct.tasks.map((id) => [id, distinct] as const)
    ),
  );
}

function changeOf(before: DistinctValue, after: DistinctValue, ignore: readonly RegExp[]): Change | undefined {
  const unseen = (lines: Opaque): Change => ({
    exactKey: `${before.exactKey} ${after.exactKey}`,
    formKey: `${before.formKey} ${after.formKey}`,
    lines,
    forms: lines,
  });
  const [old, now] = [before, after].map((distinct) => sideOf(distinct.exact(), distinct.form(), ignore));
  if ("opaque" in old || "opaque" in now) {
    const told = (side: typeof old): string => "opaque" in side ? side.opaque : "text";
    return unseen({ opaque: `${told(old)}, now ${told(now)}` });
  }
  // A host's new address is a change, though it is its own both times.
  const changed = diffLines({ ...old, forms: old.lines }, { ...now, forms: now.lines }).filter(({ sign }) =>
    sign !== " "
  );
  if (changed.length === 0) {
    return ignore.length === 0 || before.exact().cut + after.exact().cut > 0 ? unseen(UNSEEN) : undefined;
  }
  const formOf = new Map(
    [old, now].flatMap(({ lines, forms }) =>
      lines === forms ? [] : lineRange(lines).map((line, at) => [line, forms.at(at)!])
    ),
  );
  const forms = changed.flatMap(({ sign, text }) => signed(sign, formOf.get(text) ?? text));
  const lines = changed.flatMap(({ sign, text }) => signed(sign, text));
  return { exactKey: lines.join("\n"), formKey: forms.join("\n"), lines, forms };
}

/** A task pairs with the one for the same value of `{param}` on the same host, or else on a host of the same name. */
function pairTasks(old: Selection, now: Selection): { pairs: [number, number][]; came: number[]; went: number[] } {
  const read = (selection: Selection) => {
    const [ids, identities, params] = selection.database.columns<[number, string, string | null]>(
      ["task.id", "identity", "param"],
      `task CROSS ${WITH_TARGET} WHERE ${selection.where()}`,
    );
    return ids.map((id, at) => ({
      id,
      param: params[at],
      identity: identities[at],
      label: targetLabel(selection.targetOf(id)),
    }));
  };
  let [went, came] = [read(old), read(now)];
  const pairs: [number, number][] = [];
  for (const by of ["identity", "label"] as const) {
    const keyOf = (task: typeof went[number]): string => `${task[by]}\0${task.param}`;
    const waiting = Map.groupBy(went.toReversed(), keyOf);
    came = came.filter((task) => {
      const partner = waiting.get(keyOf(task))?.pop();
      return !(partner && pairs.push([partner.id, task.id]));
    });
    went = [...waiting.values()].flat();
  }
  return { pairs, came: came.map(({ id }) => id), went: went.map(({ id }) => id).sort((a, b) => a - b) };
}
