import type { Failure } from "../base/error.ts";

/** One thing to act on. */
export interface PublicTarget {
  /** As `astu lookup` prints it. */
  readonly uri: string;
  /** What `{host}` stands for. */
  readonly name: string;
}

/** A `lost` task was sent, and its end was never seen. */
export type PublicTaskStatus = "pending" | "running" | "complete" | "failed" | "canceled" | "lost";

/** One command on one target. */
export interface PublicTask {
  /** Counted from 1 within its job. */
  readonly id: number;
  readonly target: PublicTarget;
  readonly param: string | null;
}

/** How a task stands. */
export interface TaskOutcome {
  readonly status: PublicTaskStatus;
  readonly exitCode: number | null;
  readonly error: Failure | null;
}

/** One step of a task, as `astu trace` shows it. */
export interface PublicPhase {
  /** Such as `connect`, `exec`, `check` or `before_local`. */
  readonly name: string;
  readonly startedAt: Date;
  readonly durationMs: number;
  readonly error: string | null;
  /** The end of what a check, a hook or the like printed. */
  readonly output: string | null;
}

/** A failure that a resume came after. */
export interface PublicAttempt extends TaskOutcome {
  readonly sent: boolean;
  readonly stdout: string;
  readonly stderr: string;
  readonly phases: readonly PublicPhase[];
}

/** A stored task. Its output is read when it is asked for. */
export interface TaskResult extends PublicTask, TaskOutcome {
  readonly phases: readonly PublicPhase[];
  /** Oldest first. */
  readonly earlierAttempts: readonly PublicAttempt[];
  readonly sent: boolean;
  /** Whether the output limit cut either stream. */
  readonly truncated: boolean;
  /** As text. A task that never ran has `null`. */
  readonly stdout: string | null;
  readonly stderr: string | null;
  /** The exact bytes. */
  bytes(stream: "stdout" | "stderr"): Uint8Array | null;
}

/** The filters of the result commands. A task must pass each that is given. */
export interface TaskFilter {
  readonly targets?: string | readonly string[];
  readonly status?: PublicTaskStatus | readonly PublicTaskStatus[];
  readonly contains?: string;
}

/** The tasks that gave one answer. */
export interface PublicFrequency<Value> {
  readonly value: Value;
  readonly count: number;
  readonly targets: readonly PublicTarget[];
}

/** A job in the store, as it stands when it is read. It can be read until its `Astu` is disposed. */
export interface PublicJob {
  readonly id: string;
  readonly name: string | null;
  readonly command: string;
  readonly startedAt: Date;
  readonly targetCount: number;
  readonly taskCount: number;
  /** What resolving its targets had to say. Only the job that `run` or `stream` gives has them. */
  readonly warnings: readonly string[];
  /** Whether every task is complete, and no shard is missing. */
  readonly success: boolean;
  readonly counts: Readonly<Record<PublicTaskStatus, number>>;
  /** The targets for which `beforeLocal` ran, and that were not put back. */
  readonly leftDrained: readonly PublicTarget[];
  /** In the order that they started, a page at a time. */
  tasks(filter?: TaskFilter): IterableIterator<TaskResult>;
  /** As `astu freq`: commonest first. A missing exit code is -1. */
  freq(field: "stdout" | "stderr" | "error", filter?: TaskFilter): PublicFrequency<string>[];
  freq(field: "exitCode", filter?: TaskFilter): PublicFrequency<number>[];
}

/** What happens in a job. Later releases may add types. */
export type PublicJobEvent =
  | { readonly type: "job-start"; readonly job: PublicJob }
  | { readonly type: "task-start"; readonly task: PublicTask }
  /** Such as `connect`, `auth` or `exec`, as it starts. */
  | { readonly type: "phase"; readonly task: PublicTask; readonly phase: string }
  | {
    readonly type: "output";
    readonly task: PublicTask;
    readonly stream: "stdout" | "stderr";
    readonly chunk: Uint8Array;
  }
  | ({ readonly type: "task-end"; readonly task: PublicTask } & TaskOutcome)
  | { readonly type: "job-end"; readonly job: PublicJob };
