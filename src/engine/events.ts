import type { Failure } from "../base/error.ts";
import type { Detachment, GateProgress, Outcome, PhaseRecord, StreamName, Task } from "../store/records.ts";

/** What happens in a job, as plain data. Times are microseconds since 1970. */
export type JobEvent =
  | { readonly type: "task-start"; readonly task: Task; readonly at: number }
  /** The task has chosen its target, which this event and all later ones carry. */
  | { readonly type: "placed"; readonly task: Task }
  | { readonly type: "phase-start"; readonly task: Task; readonly phase: string; readonly at: number }
  /** The last phase of a task also carries how the task ended. */
  | { readonly type: "phase-end"; readonly task: Task; readonly phase: PhaseRecord; readonly outcome?: Outcome }
  /** The command is about to leave. It does not, until every listener's promise has resolved. */
  | { readonly type: "sending"; readonly task: Task; readonly detached?: Detachment }
  /** The command's output pauses until every listener's promise has resolved. */
  | {
    readonly type: "output";
    readonly task: Task;
    readonly stream: StreamName;
    readonly chunk: Uint8Array;
    /** So many bytes before it were dropped on the target. */
    readonly skipped?: number;
  }
  /** How much of its files a task has moved so far. */
  | { readonly type: "transfer"; readonly task: Task; readonly bytes: number; readonly total?: number }
  /** A hook does not leave until every listener's promise has resolved. */
  | { readonly type: "gates"; readonly task: Task; readonly progress: GateProgress }
  /** A task that was complete has been checked again. With an error, it has failed after all. */
  | {
    readonly type: "rechecked";
    readonly task: Task;
    readonly phases: readonly PhaseRecord[];
    readonly error?: Failure;
  }
  /** A detached task is no longer watched, and has not been seen to end. */
  | { readonly type: "task-left"; readonly task: Task; readonly trouble?: Failure }
  | {
    readonly type: "task-end";
    readonly task: Task;
    readonly outcome: Outcome;
    readonly phases: readonly PhaseRecord[];
  };

export type Listener = (event: JobEvent) => void | Promise<void>;

/** One listener that tells all of these, in order. */
export function broadcast(listeners: readonly Listener[]): Listener {
  return (event) => {
    let waiting: Promise<void> | undefined;
    for (const listener of listeners) {
      const answer = listener(event);
      if (answer) waiting = waiting ? Promise.all([waiting, answer]).then(() => {}) : answer;
    }
    return waiting;
  };
}
