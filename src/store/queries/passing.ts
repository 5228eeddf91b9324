import { AstuError } from "../../base/error.ts";
import { negate, parseResultTest, type ResultTest } from "../../targets/test_grammar.ts";
import { foldTargets } from "../../targets/fold.ts";
import { targetLabel } from "../../targets/format.ts";
import type { Resolved } from "../../targets/target.ts";
import { taskIdsOf } from "../compare/comparison.ts";
import type { Job, JobTarget } from "../records.ts";
import type { Store } from "../store.ts";
import { targetsByNumber } from "./job_targets.ts";
import { Selection } from "./selection.ts";
import { NO_ANSWER, verdicts } from "./verdicts.ts";

export { isResultTest } from "../../targets/test_grammar.ts";

export interface Passing {
  /** The tasks that are known to pass every test. */
  readonly tasks: number[];
  /** The targets of the tasks that fail no test, but of which one cannot tell. */
  readonly doubted: Resolved[];
  /** They name those targets, and say why. */
  readonly warnings: string[];
}

/** Tests some of a job's tasks. Variants and rows are numbered over the whole job, whatever else is left out. */
export function tasksPassing(store: Store, among: Selection, tests: readonly ResultTest[]): Passing {
  const all = new Selection(store, among.job);
  const asked = tests.map((test) => ({ test, said: verdicts(all, test) }));
  const tasks: number[] = [];
  const doubts: { written: string; why: string; target: Resolved }[] = [];
  for (const id of taskIdsOf(among)) {
    if (asked.some(({ test, said }) => said.get(id) === test.negated)) continue;
    const open = asked.find(({ said }) => typeof said.get(id) !== "boolean");
    if (!open) tasks.push(id);
    else doubts.push({ ...open.test, why: String(open.said.get(id) ?? NO_ANSWER), target: all.targetOf(id) });
  }
  const warnings = Array.from(
    Map.groupBy(doubts, ({ written, why }) => `${written} ${why}`).values(),
    (same) =>
      `'${same[0].written}' leaves out ${foldTargets(same.map(({ target }) => targetLabel(target)))}, ${same[0].why}`,
  );
  return { tasks, doubted: doubts.map(({ target }) => target), warnings };
}

/** For callers that act on the answer: the numbers that were shown a moment ago may since have gone to others. */
export function refuseShiftingNumbers(job: Job, tests: readonly ResultTest[]): void {
  const test = job.open && tests.find(({ of }) => of === "variant" || of === "row");
  if (!test) return;
  throw new AstuError("TARGET_INVALID", `job ${job.id} is still running, so its ${test.of}s may change their numbers`, {
    suggestion: `First 'astu wait ${job.id}', or test the output itself, as in 'stdout~REGEX'.`,
  });
}

/** The targets that have a task which passes a test. With `negated`, those whose every task is known to fail it. */
export function targetsPassing(
  store: Store,
  job: Job,
  text: string,
  { negated = false, warn }: { readonly negated?: boolean; warn(message: string): void },
): JobTarget[] {
  const test = parseResultTest(text);
  refuseShiftingNumbers(job, [test]);
  using _moment = store.database.snapshot();
  const { tasks, warnings } = tasksPassing(store, new Selection(store, job), [negated ? negate(test) : test]);
  for (const warning of warnings) warn(warning);
  const ids = `(${tasks.join()})`;
  const condition = negated
    ? `task.target NOT IN (SELECT target FROM task WHERE job = ${job.key} AND id NOT IN ${ids})`
    : `task.id IN ${ids}`;
  return [...targetsByNumber(store, job, condition).values()];
}
