import { nowMicros } from "../base/time/clock.ts";
import type { AstuError } from "../base/error.ts";
import type { Secrets } from "../base/secrets.ts";
import { sleep } from "../base/time/timer.ts";
import type { Driver, Phases, Sink, Streams } from "../drivers/driver.ts";
import {
  type Cancellation,
  type JobTarget,
  type Outcome,
  type StreamName,
  type Task,
  tokenValues,
} from "../store/records.ts";
import type { Actionable } from "../targets/target.ts";
import type { Action } from "./action.ts";
import { Deadline } from "./deadline.ts";
import type { Listener } from "./events.ts";
import { judged, outcomeOfError, outcomeOfExit, stillLost, type StopReason, timedOut } from "./outcome.ts";
import { PhaseLog } from "./phase_log.ts";
import { backOff, PASSING } from "./retry.ts";
import { DEFAULT_KILL_AFTER, type JobSettings } from "./settings.ts";
import { Settling } from "./settling.ts";

/** What the tasks of one job share. */
export interface JobContext {
  readonly action: Action;
  readonly settings: JobSettings;
  readonly driver: Driver;
  readonly secrets: Secrets;
  /** A task's own stdin, if it has one. `stop` ends a command that cannot be given the rest. */
  stdin(stop: (reason: AstuError) => void): AsyncIterable<Uint8Array> | undefined;
  /** Throws if a target must not be reached after all. */
  check?(on: JobTarget): void;
  readonly emit: Listener;
  /** Aborts when nothing new is to start. */
  readonly halt: AbortSignal;
  /** Aborts when commands are to get no more time to tidy up. */
  readonly hurry?: AbortSignal;
}

/** How long the children of a command that has exited must be silent before the task ends without them. */
const CHILDREN_QUIET_MS = 2000;

/** One task, on whichever thread. */
export interface Runner {
  /** Whether the first of a pair of hooks has passed, and the second has not. */
  readonly isLeftDrained?: boolean;
  /** Never rejects: whatever goes wrong is this task's outcome, and no other's. A detached one may be left running. */
  run(): Promise<Outcome | undefined>;
  /** Kills the command, or keeps it from being sent. */
  stop(reason: StopReason): void;
  /** Where `stop` would leave the command running. */
  cancel?(cancellation: Cancellation): void;
}

/** One task, from its start to its end, on this thread. */
export class TaskRun implements Runner {
  #task: Task;
  readonly #job: JobContext;
  readonly #phases: PhaseLog;
  #abort = new AbortController();
  #settling?: Settling;
  #sent = false;

  constructor(task: Task, job: JobContext) {
    this.#task = task;
    this.#job = job;
    this.#phases = new PhaseLog(() => this.#task, job.emit);
  }

  async run(): Promise<Outcome> {
    const task = this.#task;
    const { emit } = this.#job;
    emit({ type: "task-start", task, at: nowMicros() });
    const { target } = task.on;
    const tried = target.kind === "dns" ? this.#unresolved(target.name) : await this.#withRetries(target);
    const outcome = task.sentBefore && !this.#sent ? stillLost(tried) : tried;
    this.#phases.leave(outcome);
    // A store that has failed says so itself.
    emit({ type: "task-end", task: this.#task, outcome, phases: this.#phases.ended })?.catch(() => {});
    return outcome;
  }

  stop(reason: StopReason): void {
    this.#abort.abort(reason);
  }

  #unresolved(name: string): Outcome {
    this.#phases.enter("resolve");
    const suggestion = `Check the spelling of ${name}, or give it a HostName in ssh_config.`;
    return { status: "failed", error: { code: "HOST_NOT_FOUND", message: "name does not resolve", suggestion } };
  }

  async #withRetries(target: Actionable): Promise<Outcome> {
    const { settings, halt } = this.#job;
    for (let tries = 1;; tries++) {
      const outcome = await this.#attempt(target);
      const worthAnother = !this.#sent && outcome.error !== undefined && PASSING.has(outcome.error.code);
      if (!worthAnother || tries > settings.retries || halt.aborted) return outcome;
      this.#phases.leave(outcome);
      await sleep(backOff(tries), halt);
      if (halt.aborted) return outcome;
      this.#abort = new AbortController();
    }
  }

  async #attempt(target: Actionable): Promise<Outcome> {
    const { action, driver, secrets, settings, emit } = this.#job;
    const task = this.#task;
    const transferred = (bytes: number, total?: number): void => void emit({ type: "transfer", task, bytes, total });
    const { signal } = this.#abort;
    using deadline = new Deadline(settings.timeout, () => this.stop(timedOut(settings.timeout)));
    const phases: Phases = { enter: (phase) => this.#phases.enter(phase), queue: (turn) => deadline.pausedFor(turn) };
    const io: Streams = {
      stdin: this.#job.stdin((reason) => this.stop(reason)),
      stdout: this.#sink("stdout", deadline),
      stderr: this.#sink("stderr", deadline),
      ending: {
        grace: { milliseconds: settings.killAfter ?? DEFAULT_KILL_AFTER, cutShort: this.#job.hurry },
        quietMs: settings.settle?.quietPeriod ?? CHILDREN_QUIET_MS,
        isOutOfTime: () => typeof signal.reason === "string" || signal.reason?.code === "TIMEOUT",
      },
      willSend: () => this.#willSend(),
    };
    try {
      this.#job.check?.(task.on);
      const exit = await action.perform({
        id: task.id,
        target,
        values: tokenValues(task),
        driver,
        phases,
        io,
        secrets,
        signal,
        transferred,
        place: (on) => this.#place(on),
        phaseOutput: this.#phases.say,
        endPhase: (outcome) => this.#phases.leave(outcome),
      });
      return judged(outcomeOfExit(exit, signal.reason), settings.okExit);
    } catch (error) {
      return outcomeOfError(error, this.#sent);
    } finally {
      this.#settling?.[Symbol.dispose]();
    }
  }

  #place(on: JobTarget): void {
    if (this.#sent) throw new TypeError("a task that has been sent cannot move to another target");
    this.#task = { ...this.#task, on };
    this.#job.emit({ type: "placed", task: this.#task });
  }

  async #willSend(): Promise<void> {
    const { emit, settings: { settle } } = this.#job;
    this.#abort.signal.throwIfAborted();
    await emit({ type: "sending", task: this.#task });
    this.#sent = true;
    if (settle) this.#settling ??= new Settling(settle, (why) => this.stop(why));
  }

  #sink(stream: StreamName, deadline: Deadline): Sink {
    return (chunk) => {
      const paused = this.#job.emit({ type: "output", task: this.#task, stream, chunk });
      this.#settling?.heard(paused);
      // A slow reader of live output is no fault of the command's.
      return paused && deadline.pausedFor(paused);
    };
  }
}
