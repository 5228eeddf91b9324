import type { Driver, Exit, Phases, Session, Streams } from "../drivers/driver.ts";
import type { Secrets } from "../base/secrets.ts";
import type { TemplateToken, TokenValues } from "../base/tokens.ts";
import type { Field, JobTarget, Outcome, Task } from "../store/records.ts";
import type { Actionable } from "../targets/target.ts";
import type { HostVisit } from "./detached/visit.ts";

/** All that one task has to work with. */
export interface TaskContext {
  /** Counts from 1 within the job. */
  readonly id: number;
  readonly target: Actionable;
  readonly values: TokenValues;
  readonly driver: Driver;
  readonly phases: Phases;
  readonly io: Streams;
  readonly secrets: Secrets;
  readonly signal: AbortSignal;
  /** Says how much of its files the task has moved so far. */
  transferred(bytes: number, total?: number): void;
  /** Says where the task runs, if that is chosen only now. It must share its target with no other, and be unsent. */
  place(on: JobTarget): void;
  /** Takes output that belongs to the phase in progress, and not to the task. */
  phaseOutput(chunk: Uint8Array): void;
  /** Ends the phase in progress with an outcome of its own, where the task goes on after it. */
  endPhase(outcome: Outcome): void;
}

/** What else is known of a new job's targets. */
export interface SetFacts {
  readonly params: readonly (string | undefined)[];
  /** Any variable, even a secret, which the action must then keep out of the store. */
  variableOf?(on: JobTarget, name: string): string | undefined;
}

/** What the tasks of a job do. It knows nothing of concurrency, storage or the screen. */
export interface Action {
  readonly name: string;
  /** What the plan and the list of jobs call it. */
  readonly command: string;
  /** What the list of jobs calls it instead, where `command` no longer shows the end of a secret. */
  readonly recorded?: string;
  /** The results that it gives a task. */
  readonly fields: readonly Field[];
  /** What it can do with stdin: give it to each task, or take a parameter for each from it. */
  readonly stdin: "none" | "pipe" | "param";
  /** The tokens in its templates. */
  readonly tokens?: readonly TemplateToken[];
  /** It asks for variables in `forTargets`, beside those in `tokens`. */
  readonly readsVariables?: boolean;
  /** It only shows what it would do, so no hook or check runs. */
  readonly isPreview?: boolean;
  /** What else the plan should say of it, each under a label. */
  readonly notes?: readonly (readonly [label: string, text: string])[];
  /** JSON data, from which a resume makes the same action again. */
  readonly options: object;
  /** Whether its tasks share nothing but `options`, so that they can run on any thread. */
  readonly portable?: boolean;
  /** It has the terminal to itself, so nothing else is shown while it runs. */
  readonly interactive?: boolean;
  /** Where a task has another default timeout than 30 s. 0 is none. */
  readonly defaultTimeout?: number;
  /** Rising counts of tasks. So many must all have ended before the next starts. */
  readonly barriers?: readonly number[];
  /** Takes back what a task did, where its check fails or it ends in `THEN_FAILED`. */
  readonly undo?: Action;
  /** The action for a new job with these targets, where its options depend on them all. */
  forTargets?(targets: readonly JobTarget[], set?: SetFacts): Action;
  /** What a task with these values would send. Throws where it could not be sent safely. */
  preview(values: TokenValues): string;
  /** Whether a task that failed counts toward the limit on failures, where not all do. A canary always does. */
  countsAsFailure?(task: Task): boolean;
  /** Runs once, after the plan is confirmed and before any task starts. */
  prepare?(): Promise<void>;
  /** Runs once, after the last task has ended, to let go of what its tasks shared. It never rejects. */
  cleanUp?(): Promise<void>;
  /** Returns nothing where the task is complete and there was no command. */
  perform(task: TaskContext): Promise<Exit | undefined>;
  /** In its place in a detached job. It rejects where it did not get as far as the visit asks. */
  visit?(session: Session, visit: HostVisit): Promise<void>;
}
