import type { Amount, Rollout } from "./settings.ts";

/** A rollout in numbers of tasks. */
export interface Waves {
  readonly canary: number;
  readonly size: number;
  readonly delay: number;
  readonly maxFailures: number;
  /** Rising counts of tasks. So many must all have ended before the next starts. */
  readonly barriers?: readonly number[];
}

export function wavesOf({ canary = 0, batch, batchDelay = 0, maxFailures }: Rollout, taskCount: number): Waves {
  // Rounding down errs toward fewer hosts at once, and toward stopping sooner.
  const tasksIn = (amount: Amount): number =>
    "count" in amount ? amount.count : Math.floor(taskCount * amount.percent / 100);
  return {
    canary: Math.min(canary, taskCount),
    size: batch ? Math.max(tasksIn(batch), 1) : Infinity,
    delay: batchDelay,
    maxFailures: maxFailures ? tasksIn(maxFailures) : Infinity,
  };
}
