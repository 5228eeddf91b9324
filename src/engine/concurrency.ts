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

const isLocal = (target: Resolved): boolean => target.kind === "local";

/** The open files that all tasks and connections have between them. */
export function filesForTasks(machine: MachineLimits): number {
  return Math.max(machine.openFileLimit - RESERVED_FILES, 1);
}

export function filesForATask(targets: readonly Resolved[], startsProcesses: boolean): number {
  return startsProcesses || targets.some(isLocal) ? FILES_FOR_PROCESSES : 1;
}

/** How many tasks run at once, and whether the open-file limit made that fewer. */
export function chooseConcurrency(
  asked: number | undefined,
  targets: readonly Resolved[],
  machine: MachineLimits,
  startsProcesses = false,
): { concurrency: number; lowered: boolean } {
  const wanted = asked ?? (targets.every(isLocal) ? Math.max(machine.processors, FEWEST_LOCAL) : DEFAULT_CONCURRENCY);
  const most = Math.max(Math.floor(filesForTasks(machine) / filesForATask(targets, startsProcesses)), 1);
  return { concurrency: Math.min(wanted, most), lowered: most < wanted };
}
