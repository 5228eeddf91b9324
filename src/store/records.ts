import type { Failure } from "../base/error.ts";
import type { TokenValues } from "../base/tokens.ts";
import type { Resolved } from "../targets/target.ts";
import type { FinalStatus } from "./task_status.ts";

export const FIELDS = ["stdout", "stderr", "exitcode", "error"] as const;
export type Field = typeof FIELDS[number];
export type StreamName = "stdout" | "stderr";

export interface Job {
  /** The row that holds it. */
  readonly key: number;
  readonly id: string;
  /** Microseconds since 1970. */
  readonly startedAt: number;
  readonly action: string;
  readonly command: string;
  /** The fields that its action gives a task. */
  readonly fields: readonly Field[];
  readonly targetCount: number;
  readonly taskCount: number;
  readonly hasNames: boolean;
  readonly hasParams: boolean;
  /** Whether some of its tasks have yet to end. */
  readonly open: boolean;
}

/** A target as a job holds it. */
export interface JobTarget extends Omit<TokenValues, "param"> {
  readonly target: Resolved;
  /** Whom it logs in as, where, and by which route. */
  readonly identity: string;
}

/** One piece of work. Its ID counts from 1 within the job, in the order that tasks start. */
export interface Task {
  readonly id: number;
  readonly on: JobTarget;
  readonly param?: string;
  /** It was lost in an earlier run. */
  readonly sentBefore?: boolean;
}

/** What each token stands for in this task. */
export function tokenValues({ on, param }: Task): TokenValues {
  return { param, host: on.host, user: on.user, ip: on.ip };
}

/** One step of a task. Times are microseconds. */
export interface PhaseRecord {
  readonly phase: string;
  readonly startedAt: number;
  readonly duration: number;
  readonly error?: string;
}

/** Why astu ended a command that was not going to end by itself. */
export type EndedBy = "stable" | "max-wait";

/** How a task ended. */
export interface Outcome {
  readonly status: FinalStatus;
  readonly exitcode?: number;
  readonly error?: Failure;
  readonly endedBy?: EndedBy;
}
