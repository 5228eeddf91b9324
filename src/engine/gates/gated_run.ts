import type { Failure } from "../../base/error.ts";
import { nowMicros } from "../../base/time/clock.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { sleep } from "../../base/time/timer.ts";
import type { GateProgress, Outcome, Task } from "../../store/records.ts";
import type { Action } from "../action.ts";
import type { Listener } from "../events.ts";
import { stillLost, type StopReason } from "../outcome.ts";
import { PhaseLog } from "../phase_log.ts";
import { type JobContext, type Runner, TaskRun } from "../task_run.ts";
import { CHECK_TIMEOUT_AFTER_CUT, DEFAULT_CHECK_TIMEOUT, type Gates } from "./gates.ts";

const LONGEST_PAUSE_MS = 2000;
/** A last try that had less would only report that it timed out, and hide why the earlier ones failed. */
const SHORTEST_TRY_MS = 2000;
const SEE_TRACE = "'astu trace' shows what it said.";

/** One task with its hooks, its check, and the undoing of its work if that fails. */
export class GatedRun implements Runner {
  readonly #task: Task;
  readonly #gates: Gates;
  readonly #job: JobContext;
  readonly #phases: PhaseLog;
  readonly #stopped = new AbortController();
  #progress: GateProgress;
  #current?: TaskRun;
  #isSent = false;

  constructor(task: Task, gates: Gates, job: JobContext) {
    this.#task = task;
    this.#gates = gates;
    this.#job = job;
    this.#progress = task.gates ?? {};
    this.#phases = new PhaseLog(() => task, job.emit);
    this.#phases.ended.push(...task.gates?.phases ?? []);
  }

  get isLeftDrained(): boolean {
    return this.#gates.after !== undefined && this.#progress.before === "done" && this.#progress.after !== "done";
  }

  async run(): Promise<Outcome> {
    const [task, { emit }] = [this.#task, this.#job];
    emit({ type: "task-start", task, at: nowMicros() });
    // Only a note that cannot be stored throws, and the store says so itself.
    const outcome = await this.#steps().catch((): Outcome => ({ status: "lost" }));
    emit({ type: "task-end", task, outcome, phases: this.#phases.ended });
    return outcome;
  }

  /** Checks a complete task once more, and undoes it if that fails. Gives whether it failed. */
  async recheck(): Promise<boolean> {
    const failure = await this.#check("recheck", DEFAULT_CHECK_TIMEOUT);
    const error = failure && !this.#stopped.signal.aborted ? await this.#undone(failure) : undefined;
    this.#job.emit({ type: "rechecked", task: this.#task, phases: this.#phases.ended, error });
    return error !== undefined;
  }

  stop(reason: StopReason): void {
    this.#stopped.abort(reason);
    this.#current?.stop(reason);
  }

  async #steps(): Promise<Outcome> {
    const { before, check, after } = this.#gates;
    if (before && !this.#progress.before) {
      const error = await this.#hook("before", before);
      if (error) return this.#task.sentBefore ? stillLost({ status: "failed", error }) : { status: "failed", error };
    }
    const result = this.#progress.result ?? await this.#ownWork();
    // One that was lost in an earlier run, and was not sent now, has done nothing for a check to vouch for.
    const wasCut = result.status === "lost" && check !== undefined &&
      (this.#isSent || this.#progress.result !== undefined);
    const mayHavePassed = result.status === "complete" || wasCut;
    if (!mayHavePassed && result.error?.code !== "THEN_FAILED") return result;
    await this.#note({ result });
    const failure = !mayHavePassed
      ? result.error
      : this.#progress.undone
      ? { code: "CHECK_FAILED" as const, message: "its check had failed" }
      : check && await this.#check("check", wasCut ? CHECK_TIMEOUT_AFTER_CUT : DEFAULT_CHECK_TIMEOUT);
    if (this.#stopped.signal.aborted && (failure || after)) return { ...result, status: "lost", error: UNFINISHED };
    if (failure) return { ...result, status: "failed", error: await this.#undone(failure) };
    const error = after && !this.#progress.after ? await this.#hook("after", after) : undefined;
    return { ...result, status: error ? "failed" : "complete", error };
  }

  async #ownWork(): Promise<Outcome> {
    const emit: Listener = (event) => {
      this.#isSent ||= event.type === "sending";
      if (event.type === "task-end") this.#phases.ended.push(...event.phases);
      else if (event.type !== "task-start") return this.#job.emit(event);
    };
    return await this.#perform(this.#task, { ...this.#job, emit });
  }

  /** Gives why it failed. One whose end was not seen stays noted as sent. */
  async #hook(which: "before" | "after", action: Action): Promise<Failure | undefined> {
    this.#phases.enter(`${which}_local`);
    const here = { ...this.#task, on: { ...this.#task.on, target: { kind: "local" } as const } };
    const outcome = await this.#step(action, here, this.#job.settings.timeout, () => this.#note({ [which]: "sent" }));
    const error: Failure | undefined = outcome.status === "complete"
      ? undefined
      : { code: "HOOK_FAILED", message: `--${which}-local failed: ${why(outcome)}`, suggestion: SEE_TRACE };
    this.#phases.leave({ ...outcome, error });
    if (!error) await this.#note({ [which]: "done" });
    else if (outcome.exitcode !== undefined) await this.#note({ [which]: undefined });
    return error;
  }

  /** Each try takes a session of its own, and so a new connection where the old one has gone. */
  async #check(phase: string, usualTimeout: number): Promise<Failure | undefined> {
    const { check, checkTimeout = usualTimeout } = this.#gates;
    const { signal } = this.#stopped;
    const end = performance.now() + (checkTimeout || Infinity);
    this.#phases.enter(phase);
    for (let pause = 250;; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      this.#phases.hush();
      const outcome = await this.#step(
        check!,
        this.#task,
        checkTimeout && Math.max(end - performance.now(), SHORTEST_TRY_MS),
      );
      const left = end - performance.now();
      if (outcome.status === "complete") return void this.#phases.leave(outcome);
      if (left > 0 && !signal.aborted && outcome.error?.code !== "SSH_HOST_KEY") {
        await sleep(Math.min(pause, left), signal);
        if (!signal.aborted) continue;
      }
      const cause = outcome.error?.code === "TIMEOUT" ? "it did not end" : why(outcome);
      const message = `${phase === "check" ? "its check" : "its check before the next wave"} failed: ${cause}`;
      const suggestion = `${SEE_TRACE} It was tried for ${formatDuration(checkTimeout)}; --check-timeout changes that.`;
      const error: Failure = { code: "CHECK_FAILED", message, suggestion };
      this.#phases.leave({ ...outcome, error });
      return error;
    }
  }

  /** The same failure, with what came of undoing the work, if the action can. */
  async #undone(failure: Failure): Promise<Failure> {
    const { action: { undo }, settings } = this.#job;
    if (!undo) return failure;
    if (this.#progress.undone) return { ...failure, message: `${failure.message}; its rollback was not seen to end` };
    this.#phases.enter("rollback");
    const outcome = await this.#step(undo, this.#task, settings.timeout, () => this.#note({ undone: true }));
    const error: Failure | undefined = outcome.status === "complete"
      ? undefined
      : { code: "COMMAND_FAILED", message: why(outcome) };
    this.#phases.leave({ ...outcome, error });
    return {
      ...failure,
      message: `${failure.message}; ${error ? `the rollback failed too: ${error.message}` : "rolled back"}`,
    };
  }

  /** Performs another action within the phase in progress, which gets its output. */
  #step(action: Action, task: Task, timeout: number, willSend?: () => Promise<void>): Promise<Outcome> {
    const { settings } = this.#job;
    const emit: Listener = (event) => {
      if (event.type === "sending") return willSend?.();
      if (event.type === "output") this.#phases.say(event.chunk);
      if (event.type === "phase-end" && event.phase.output) {
        this.#phases.say(new TextEncoder().encode(event.phase.output));
      }
    };
    return this.#perform({ ...task, sentBefore: false }, {
      ...this.#job,
      action,
      settings: { ...settings, timeout, okExit: undefined, settle: undefined },
      stdin: () => undefined,
      emit,
    });
  }

  #perform(task: Task, job: JobContext): Promise<Outcome> {
    const run = this.#current = new TaskRun(task, job);
    if (this.#stopped.signal.aborted) run.stop(this.#stopped.signal.reason);
    return run.run();
  }

  async #note(change: GateProgress): Promise<void> {
    this.#progress = { ...this.#progress, ...change, phases: this.#phases.ended };
    await this.#job.emit({ type: "gates", task: this.#task, progress: this.#progress });
  }
}

const UNFINISHED: Failure = {
  code: "CANCELED",
  message: "its own work is done, and astu stopped before the rest",
  suggestion: "'astu resume' goes on from there.",
};

function why({ error, exitcode }: Outcome): string {
  return error?.message ?? (exitcode === undefined ? "it was canceled" : `exit code ${exitcode}`);
}
