import type { Failure } from "../base/error.ts";
import type { SetToken, Token, TokenValues } from "../base/tokens.ts";
import type { Resolved } from "../targets/target.ts";
import type { FinalStatus } from "./task_status.ts";

export const FIELDS = ["stdout", "stderr", "exitcode", "error"] as const;
export type Field = typeof FIELDS[number];
export const STREAMS = ["stdout", "stderr"] as const;
export type StreamName = typeof STREAMS[number];

export function isStream(field: Field): field is StreamName {
  return field === "stdout" || field === "stderr";
}

export interface Job {
  /** The row that holds it. */
  readonly key: number;
  readonly id: string;
  readonly name?: string;
  /** Microseconds since 1970. */
  readonly startedAt: number;
  readonly action: string;
  /** With its secrets hidden. */
  readonly command: string;
  /** The fields that its action gives a task. */
  readonly fields: readonly Field[];
  readonly targetCount: number;
  readonly taskCount: number;
  readonly hasNames: boolean;
  readonly hasParams: boolean;
  /** Whether some of its tasks have yet to end. */
  readonly open: boolean;
  /** Its commands outlive astu. */
  readonly detached: boolean;
  /** It ran elsewhere, so it cannot be resumed here. */
  readonly imported: boolean;
  /** Where it ran here as one shard. */
  readonly shard?: Shard;
  /** Where it is one shard, or was merged from shards. */
  readonly run?: ShardedRun;
  /** Those that a merged job has yet to get. */
  readonly missingShards: readonly number[];
}

/** As many as an Indexed Job of Kubernetes can run at once. */
export const MOST_SHARDS = 100_000;
export const RUN_NAME = /^[\w.:@/+-]{1,253}$/;

/** What the shards of one run have in common, beside their action and command. It is a stored format. */
export interface ShardedRun {
  readonly name: string | null;
  readonly count: number;
  /** Of the whole set and the values for `{param}`, as are the counts. */
  readonly fingerprint: string;
  readonly targetCount: number;
  readonly taskCount: number;
}

export interface Shard {
  /** Counted from 0. */
  readonly index: number;
  readonly run: ShardedRun;
}

/** A target as a job holds it. */
export interface JobTarget extends Pick<TokenValues, Exclude<Token, "param">> {
  readonly target: Resolved;
  /** Whom it logs in as, where, and by which route. */
  readonly identity: string;
  /** Those that the job uses, and no others. */
  readonly vars?: Readonly<Partial<Record<SetToken, string>>>;
}

/** One piece of work. Its ID counts from 1 within the job, in the order that tasks start. */
export interface Task {
  readonly id: number;
  readonly on: JobTarget;
  readonly param?: string;
  /** It was lost in an earlier run. */
  readonly sentBefore?: boolean;
  /** What an earlier run did of it, and a resume is not to do again. */
  readonly gates?: GateProgress;
  /** How far an earlier process got with it, in a detached job. One that is running has a folder. */
  readonly earlier?: { readonly status: FinalStatus | "running" } & Partial<Detachment>;
}

/** How far a task has got with what stands around its own work. It is a stored format. */
export interface GateProgress {
  readonly before?: "sent" | "done";
  /** How its own work ended. */
  readonly result?: Outcome;
  /** The work was undone, or that was begun. */
  readonly undone?: true;
  readonly after?: "sent" | "done";
  readonly phases?: readonly PhaseRecord[];
}

/** Where a detached command is on its target, and its phases up to its start. */
export interface Detachment {
  readonly folder: string;
  readonly phases: readonly PhaseRecord[];
}

/** With `forget`, a task whose target cannot be reached is given up as lost. */
export const CANCELLATIONS = ["end", "forget"] as const;
export type Cancellation = typeof CANCELLATIONS[number];

/** What each token stands for in this task. */
export function tokenValues({ on, param }: Task): TokenValues {
  return { param, host: on.host, user: on.user, ip: on.ip, ...on.vars };
}

/** One step of a task. Times are microseconds. */
export interface PhaseRecord {
  readonly phase: string;
  readonly startedAt: number;
  readonly duration: number;
  readonly error?: string;
  /** The end of what a check, a hook or the like printed, which is no part of the task's own output. */
  readonly output?: string;
}

/** Why astu ended a task whose output was still open. After an `exit`, a child held it, and was left running. */
export const ENDINGS = ["stable", "max-wait", "exit"] as const;
export type EndedBy = typeof ENDINGS[number];

/** How a task ended. */
export interface Outcome {
  readonly status: FinalStatus;
  readonly exitcode?: number;
  readonly error?: Failure;
  readonly endedBy?: EndedBy;
}
