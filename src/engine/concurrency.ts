import type { Resolved } from "../targets/target.ts";

export const DEFAULT_CONCURRENCY = 256;
export const FEWEST_LOCAL = 4;
/** For the database, the log, the runtime and look-ups. */
const RESERVED_FILES = 48;
/** A child process has three pipes and a handle, and the system's `ssh` takes two processes for a task. */
const FILES_FOR_PROCESSES = 8;

export interface MachineLimits {
  readonly processors: number;
  readonly openFileLimit: number;
}

/** How many tasks run at once, and whether the open-file limit made that fewer. */
export function chooseConcurrency(
  asked: number | undefined,
  targets: readonly Resolved[],
  machine: MachineLimits,
  startsProcesses = false,
): { concurrency: number; lowered: boolean } {
  const isLocal = (target: Resolved): boolean => target.kind === "local";
  const wanted = asked ?? (targets.every(isLocal) ? Math.max(machine.processors, FEWEST_LOCAL) : DEFAULT_CONCURRENCY);
  const filesForATask = startsProcesses || targets.some(isLocal) ? FILES_FOR_PROCESSES : 1;
  const most = Math.max(Math.floor((machine.openFileLimit - RESERVED_FILES) / filesForATask), 1);
  return { concurrency: Math.min(wanted, most), lowered: most < wanted };
}
