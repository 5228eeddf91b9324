import type { Failure } from "../base/error.ts";
import type { Target } from "./options.ts";

/** A `lost` task was sent, and its end was never seen. */
export type TaskStatus = "pending" | "running" | "complete" | "failed" | "canceled" | "lost";

/** One command on one target. */
export interface Task {
  /** Counted from 1 within its job. */
  readonly id: number;
  readonly target: Target;
  readonly param: string | null;
}

/** How a task stands. */
export interface TaskOutcome {
  readonly status: TaskStatus;
  readonly exitCode: number | null;
  readonly error: Failure | null;
}

/** A stored task. Its output is read when it is asked for. */
export interface TaskResult extends Task, TaskOutcome {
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
  readonly status?: TaskStatus | readonly TaskStatus[];
  readonly contains?: string;
}

/** The tasks that gave one answer. */
export interface Frequency<Value> {
  readonly value: Value;
  readonly count: number;
  readonly targets: readonly Target[];
}

/** A job in the store, as it stands when it is read. It can be read until its `Astu` is disposed. */
export interface Job {
  readonly id: string;
  readonly command: string;
  readonly startedAt: Date;
  readonly targetCount: number;
  readonly taskCount: number;
  /** What resolving its targets had to say. Only the job that `run` or `stream` gives has them. */
  readonly warnings: readonly string[];
  /** Whether every task is complete, and no shard is missing. */
  readonly success: boolean;
  readonly counts: Readonly<Record<TaskStatus, number>>;
  /** In the order that they started, a page at a time. */
  tasks(filter?: TaskFilter): IterableIterator<TaskResult>;
  /** As `astu freq`: commonest first. A missing exit code is -1. */
  freq(field: "stdout" | "stderr" | "error", filter?: TaskFilter): Frequency<string>[];
  freq(field: "exitCode", filter?: TaskFilter): Frequency<number>[];
}

/** What happens in a job. Later releases may add types. */
export type JobEvent =
  | { readonly type: "job-start"; readonly job: Job }
  | { readonly type: "task-start"; readonly task: Task }
  /** Such as `connect`, `auth` or `exec`, as it starts. */
  | { readonly type: "phase"; readonly task: Task; readonly phase: string }
  | { readonly type: "output"; readonly task: Task; readonly stream: "stdout" | "stderr"; readonly chunk: Uint8Array }
  | ({ readonly type: "task-end"; readonly task: Task } & TaskOutcome)
  | { readonly type: "job-end"; readonly job: Job };
