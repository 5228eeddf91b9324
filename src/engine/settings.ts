import type { Token } from "../base/tokens.ts";

/** A number of tasks, or a share of those that are to run. */
export type Amount = { readonly count: number } | { readonly percent: number };

export interface Rollout {
  /** So many tasks must all complete before any other starts. */
  readonly canary?: number;
  /** The size of a wave, each of which ends before the next starts. */
  readonly batch?: Amount;
  readonly batchDelay?: number;
  /** A wave holds only targets that have one value of this variable. */
  readonly batchBy?: string;
  /** The caller is asked before each wave but the first. */
  readonly pause?: boolean;
  /** Nothing new starts once more tasks than this have failed. */
  readonly maxFailures?: Amount;
  /** Nothing else bounds the first wave, so a limit on failures starts with one task, and one more for each success. */
  readonly widening?: boolean;
}

/** When to end a command that does not end by itself. */
export interface Settle {
  readonly quietPeriod: number;
  /** 0 is none. */
  readonly maxWait: number;
}

/** How a job runs, whatever its action. It is JSON data, stored with the job. Times are milliseconds. */
export interface JobSettings {
  readonly concurrency: number;
  /** For each try of each task, from its own start. 0 is none. */
  readonly timeout: number;
  /** From SIGTERM to SIGKILL. 0 is SIGKILL at once. */
  readonly killAfter?: number;
  /** Bytes kept of each stream of a task. 0 is all. */
  readonly maxOutput: number;
  /** The values that are stored as tokens where they stand in a task's output. */
  readonly dedupe: readonly Token[];
  /** Further tries of a task whose command was never sent. */
  readonly retries: number;
  /** The exit codes that count as success, where that is not 0 alone. */
  readonly okExit?: readonly number[];
  readonly rollout: Rollout;
  readonly settle?: Settle;
  /** The commands outlive astu. `concurrency` then bounds the log-ins, and only with `bounded` the commands too. */
  readonly detach?: { readonly bounded?: boolean };
}

export const DEFAULT_TIMEOUT = 30_000;
export const DEFAULT_KILL_AFTER = 5000;
export const DEFAULT_MAX_OUTPUT = 64 << 20;
export const DEFAULT_SETTLE: Settle = { quietPeriod: 2000, maxWait: 10_000 };
