import type { Failure } from "../../base/error.ts";
import type { Comparison } from "../../store/compare/comparison.ts";
import type { Frequency } from "../../store/queries/frequencies.ts";
import type { Tally } from "../../store/queries/tally.ts";
import type { TaskWithPhases, TaskWithResult } from "../../store/queries/tasks.ts";
import type { Resolved } from "../../targets/target.ts";
/** All that a report shows of a job. */
export interface Report {
  readonly comparison: Comparison;
  /** The flags that shaped it, as they would be typed. */
  readonly flags: string;
  readonly tally: Tally;
  readonly errors: readonly Frequency<Failure>[];
  readonly exitcodes: readonly Frequency<number>[];
  readonly tasks: Iterable<TaskWithResult>;
  readonly phases: Iterable<TaskWithPhases>;
  targetOf(task: number): Resolved;
}
