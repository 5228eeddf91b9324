import { nowMicros } from "../base/clock.ts";
import { formatDuration } from "../base/duration.ts";
import { AstuError } from "../base/error.ts";
import type { Driver, Phases, Sink } from "../drivers/driver.ts";
import { type Outcome, type PhaseRecord, type StreamName, type Task, tokenValues } from "../store/records.ts";
import type { Actionable } from "../targets/target.ts";
import type { Action } from "./action.ts";
import { Deadline } from "./deadline.ts";
import type { Listener } from "./events.ts";
import { outcomeOfError, outcomeOfExit } from "./outcome.ts";
import type { JobSettings } from "./settings.ts";

/** What the tasks of one job share. */
export interface Surroundings {
  readonly action: Action;
  readonly settings: JobSettings;
  readonly driver: Driver;
  readonly emit: Listener;
}

/** One task, from its start to its end. */
export class TaskRun {
  readonly #task: Task;
  readonly #job: Surroundings;
  readonly #abort = new AbortController();
  readonly #phases: PhaseRecord[] = [];
  #phase?: { readonly phase: string; readonly startedAt: number };
  #sent = false;

  constructor(task: Task, job: Surroundings) {
    this.#task = task;
    this.#job = job;
  }

  /** Never rejects: whatever goes wrong is this task's outcome, and no other's. */
  async run(): Promise<Outcome> {
    const task = this.#task;
    const { emit } = this.#job;
    emit({ type: "task-start", task, at: nowMicros() });
    const { target } = task.on;
    const outcome = target.kind === "dns" ? this.#unresolved(target.name) : await this.#attempt(target);
    this.#leavePhase(outcome);
    emit({ type: "task-end", task, outcome, phases: this.#phases });
    return outcome;
  }

  /** Kills the command, or keeps it from being sent. */
  stop(reason: AstuError): void {
    this.#abort.abort(reason);
  }

  #unresolved(name: string): Outcome {
    this.#enterPhase("resolve");
    const suggestion = `Check the spelling of ${name}, or give it a HostName in ssh_config.`;
    return { status: "failed", error: { code: "HOST_NOT_FOUND", message: "name does not resolve", suggestion } };
  }

  async #attempt(target: Actionable): Promise<Outcome> {
    const { action, driver, settings } = this.#job;
    const { signal } = this.#abort;
    using deadline = new Deadline(settings.timeout, () => this.stop(timedOut(settings.timeout)));
    const phases: Phases = { enter: (phase) => this.#enterPhase(phase), queue: (turn) => deadline.pausedFor(turn) };
    const io = { stdout: this.#sink("stdout"), stderr: this.#sink("stderr"), willSend: () => this.#willSend() };
    try {
      const exit = await action.perform({ target, values: tokenValues(this.#task), driver, phases, io, signal });
      return outcomeOfExit(exit, signal.reason);
    } catch (error) {
      return outcomeOfError(error, this.#sent);
    }
  }

  async #willSend(): Promise<void> {
    this.#abort.signal.throwIfAborted();
    await this.#job.emit({ type: "sending", task: this.#task });
    this.#sent = true;
  }

  #sink(stream: StreamName): Sink {
    return (chunk) => this.#job.emit({ type: "output", task: this.#task, stream, chunk });
  }

  #enterPhase(phase: string): void {
    this.#leavePhase();
    this.#phase = { phase, startedAt: nowMicros() };
    this.#job.emit({ type: "phase-start", task: this.#task, phase, at: this.#phase.startedAt });
  }

  #leavePhase(outcome?: Outcome): void {
    if (!this.#phase) return;
    const phase = { ...this.#phase, duration: nowMicros() - this.#phase.startedAt, error: outcome?.error?.message };
    this.#phase = undefined;
    this.#phases.push(phase);
    this.#job.emit({ type: "phase-end", task: this.#task, phase, outcome });
  }
}

function timedOut(timeout: number): AstuError {
  return new AstuError("TIMEOUT", `timed out after ${formatDuration(timeout)}`, {
    suggestion: "Allow more time with --timeout; 0 is no limit.",
  });
}
