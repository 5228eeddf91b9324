import type { Token } from "../store/records.ts";

/** How a job runs, whatever its action. It is JSON data, stored with the job. Times are milliseconds. */
export interface JobSettings {
  readonly concurrency: number;
  /** For each task, from its own start. 0 is none. */
  readonly timeout: number;
  /** Bytes kept of each stream of a task. 0 is all. */
  readonly maxOutput: number;
  /** The values that are stored as tokens where they stand in a task's output. */
  readonly dedupe: readonly Token[];
}

export const DEFAULT_TIMEOUT = 30_000;
export const DEFAULT_MAX_OUTPUT = 64 << 20;
