import type { Action } from "../action.ts";

/** What stands around each task's own work. */
export interface Gates {
  /** Runs on the target afterwards, until it passes. */
  readonly check?: Action;
  /** 0 is none. */
  readonly checkTimeout?: number;
  /** These run on this machine, with the target's values. */
  readonly before?: Action;
  readonly after?: Action;
}

export const DEFAULT_CHECK_TIMEOUT = 30_000;
/** Where the task cut its own connection, the host is most likely rebooting. */
export const CHECK_TIMEOUT_AFTER_CUT = 300_000;
