import type { Task } from "../store/records.ts";
import type { Amount, Rollout } from "./settings.ts";

/** A rollout in numbers of tasks. */
export interface Waves {
  readonly canary: number;
  readonly size: number;
  readonly delay: number;
  readonly maxFailures: number;
  /** Whether one task runs at first, and one more at once for each that has completed. */
  readonly widening?: boolean;
  /** Rising counts of tasks, at each of which `--batch-by` ends a wave. */
  readonly groupEnds?: readonly number[];
}

export function wavesOf(rollout: Rollout, taskCount: number): Waves {
  const { canary = 0, batch, batchDelay = 0, maxFailures, widening } = rollout;
  // Rounding down errs toward fewer hosts at once, and toward stopping sooner.
  const tasksIn = (amount: Amount): number =>
    "count" in amount ? amount.count : Math.floor(taskCount * amount.percent / 100);
  return {
    canary: Math.min(canary, taskCount),
    size: batch ? Math.max(tasksIn(batch), 1) : Infinity,
    delay: batchDelay,
    maxFailures: maxFailures ? tasksIn(maxFailures) : Infinity,
    // A limit that only the last task could pass has nothing to stop.
    widening: widening && !batch && maxFailures && tasksIn(maxFailures) < taskCount - 1,
  };
}

export function groupEnds({ batchBy }: Rollout, tasks: readonly Task[]): number[] | undefined {
  if (batchBy === undefined) return undefined;
  const groups = tasks.map(({ on }) => on.vars?.[`var.${batchBy}`]);
  return groups.flatMap((group, at) => at + 1 < groups.length && group === groups[at + 1] ? [] : at + 1);
}
