import { AstuError, type Failure, toAstuError, toFailure } from "../../base/error.ts";
import { nowMicros } from "../../base/time/clock.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { sleep } from "../../base/time/timer.ts";
import type { Phases } from "../../drivers/driver.ts";
import { type Cancellation, type Outcome, type StreamName, type Task, tokenValues } from "../../store/records.ts";
import type { Actionable } from "../../targets/target.ts";
import { Deadline } from "../deadline.ts";
import { CANCELED_BY_USER, judged, outcomeOfError, stillLost, type StopReason } from "../outcome.ts";
import { PhaseLog } from "../phase_log.ts";
import { backOff, PASSING } from "../retry.ts";
import type { Runner } from "../task_run.ts";
import type { DetachedJob } from "./detached_job.ts";
import type { HostEnd, Purpose } from "./visit.ts";

/** How long a target may be silent. A quiet follower speaks within 90 s, and the drivers notice a dead line sooner. */
const SILENCE_MS: Readonly<Record<Purpose, number>> = {
  start: 30_000,
  check: 5000,
  look: 5000,
  follow: 150_000,
  cancel: 30_000,
};
/** How long a target is tried again that has answered this process, and one that has not. */
const RECONNECT_MS = { answered: 300_000, silent: 3000 };

/** One detached task, for as long as this process attends to it, over any number of connections. */
export class DetachedRun implements Runner {
  readonly #task: Task;
  readonly #target: Actionable;
  readonly #job: DetachedJob;
  readonly #phases: PhaseLog;
  readonly #offsets: Record<StreamName, number> = { stdout: 0, stderr: 0 };
  /** Ends the visit or the pause in progress. */
  #interrupt = new AbortController();
  #folder?: string;
  #cancellation?: Cancellation;
  #isLeaving = false;
  #hasAnswered = false;
  #failedTries = 0;
  #triedFor = 0;
  #outcome?: Outcome;

  constructor(task: Task, target: Actionable, job: DetachedJob) {
    this.#task = task;
    this.#target = target;
    this.#job = job;
    this.#folder = task.earlier?.folder;
    this.#phases = new PhaseLog(() => task, job.context.emit, task.earlier?.phases);
  }

  async run(): Promise<Outcome | undefined> {
    const { attendance: { purpose }, context: { emit } } = this.#job;
    if (purpose === "cancel" && !this.#cancellation) return undefined;
    const task = this.#task;
    emit({ type: "task-start", task, at: nowMicros() });
    const trouble = await this.#keepVisiting();
    if (trouble && !this.#outcome && (this.#folder === undefined || this.#cancellation === "forget")) {
      const outcome = this.#folder === undefined ? outcomeOfError(trouble, false) : forgotten(trouble);
      const isStillLost = task.sentBefore && this.#folder === undefined;
      await this.#end({ outcome: isStillLost ? stillLost(outcome) : outcome }).catch(() => {});
    }
    if (!this.#outcome) emit({ type: "task-left", task, trouble: trouble && toFailure(trouble) });
    return this.#outcome;
  }

  /** Only stops watching. */
  stop(_reason: StopReason): void {
    this.#isLeaving = true;
    this.#interrupt.abort(new AstuError("CANCELED", "no longer watched"));
  }

  cancel(cancellation: Cancellation): void {
    if (this.#cancellation === cancellation || this.#outcome) return;
    this.#cancellation = cancellation;
    this.#interrupt.abort(CANCELED_BY_USER);
  }

  /** Gives what kept it from going as far as it was meant to. */
  async #keepVisiting(): Promise<AstuError | undefined> {
    while (!this.#isLeaving) {
      if (this.#cancellation && this.#folder === undefined) return CANCELED_BY_USER;
      const cancellation = this.#cancellation;
      const error = await this.#visit().then(() => undefined, toAstuError);
      if (!error || this.#outcome || this.#isLeaving) break;
      if (cancellation !== this.#cancellation) continue;
      if (!this.#isWorthAnother(error)) return error;
      if (this.#folder === undefined) this.#phases.leave(outcomeOfError(error, false));
      const pause = backOff(this.#failedTries);
      this.#triedFor += pause;
      await sleep(pause, (this.#interrupt = new AbortController()).signal);
    }
  }

  #isWorthAnother({ code }: AstuError): boolean {
    const { attendance: { purpose, reconnectFor }, context: { settings, halt }, following } = this.#job;
    const tries = ++this.#failedTries;
    if (this.#folder === undefined) return PASSING.has(code) && tries <= settings.retries && !halt.aborted;
    if (!PASSING.has(code) && code !== "POD_NOT_RUNNING" && code !== "TARGET_NOT_RUNNING") return false;
    if (purpose === "check" || purpose === "look" || this.#cancellation === "forget") return false;
    if (purpose !== "follow") return this.#triedFor < RECONNECT_MS.silent;
    // It costs nobody any time while others are waited for.
    return following > 0 || this.#triedFor < (reconnectFor ?? RECONNECT_MS[this.#hasAnswered ? "answered" : "silent"]);
  }

  async #visit(): Promise<void> {
    const job = this.#job;
    const { attendance: { jobId, purpose, refusals }, context: { action, driver, secrets, settings }, spool } = job;
    const interrupt = this.#interrupt = new AbortController();
    const { signal } = interrupt;
    const [task, target] = [this.#task, this.#target];
    if (refusals?.has(task.on)) throw refusals.get(task.on);
    using turn = await job.turnToConnect();
    signal.throwIfAborted();
    using deadline = new Deadline(SILENCE_MS[purpose], () => {
      if (!this.#hasAnswered || this.#failedTries > 0) this.#triedFor += SILENCE_MS[purpose];
      interrupt.abort(silentFor(SILENCE_MS[purpose]));
    });
    const phases: Phases = {
      enter: (phase) => void (this.#folder === undefined && this.#phases.enter(phase)),
      queue: (waiting) => deadline.pausedFor(waiting),
    };
    await using session = await driver.open(target, phases, signal);
    using leaving = new DisposableStack();
    phases.enter("exec");
    await action.visit!(session, {
      target,
      values: tokenValues(task),
      phases,
      secrets,
      signal,
      name: `${jobId}.${task.id}`,
      folder: this.#folder,
      purpose,
      cancels: this.#cancellation !== undefined,
      offsets: this.#offsets,
      limits: settings,
      stdin: spool?.size ? { size: spool.size, read: () => spool.read((error) => interrupt.abort(error)) } : undefined,
      heard: () => deadline.restart(),
      willStart: (folder) => deadline.pausedFor(this.#willStart(folder)),
      found: () => {
        [this.#hasAnswered, this.#failedTries, this.#triedFor] = [true, 0, 0];
        if (purpose === "follow" || purpose === "cancel") turn.dispose();
        job.following++;
        leaving.defer(() => job.following--);
      },
      output: (stream, offset, bytes) => {
        const paused = this.#output(stream, offset, bytes);
        return paused && deadline.pausedFor(paused);
      },
      ended: (end) => deadline.pausedFor(this.#end(end)),
    });
  }

  async #willStart(folder: string): Promise<void> {
    if (this.#folder !== undefined) return;
    await this.#job.context.emit({
      type: "sending",
      task: this.#task,
      detached: { folder, phases: this.#phases.soFar },
    });
    this.#folder = folder;
  }

  #output(stream: StreamName, offset: number, chunk: Uint8Array): void | Promise<void> {
    const skipped = offset - this.#offsets[stream];
    if (skipped < 0) throw new AstuError("COMMAND_FAILED", "the target sent some of the output twice");
    this.#offsets[stream] = offset + chunk.length;
    return this.#job.context.emit({ type: "output", task: this.#task, stream, chunk, skipped });
  }

  async #end({ outcome: told, elapsed }: HostEnd): Promise<void> {
    if (this.#outcome) return;
    const outcome = this.#outcome = judged(told, this.#job.context.settings.okExit);
    this.#phases.leave(outcome, elapsed === undefined ? undefined : Math.round(elapsed * 1000));
    await this.#job.context.emit({ type: "task-end", task: this.#task, outcome, phases: this.#phases.ended });
  }
}

function silentFor(milliseconds: number): AstuError {
  return new AstuError("TIMEOUT", `the target was silent for ${formatDuration(milliseconds)}`, {
    suggestion: "Check the way to it with 'astu ping'.",
  });
}

function forgotten({ code, message }: Failure): Outcome {
  const suggestion = "The command may have run, or still be running. Check before you run it again.";
  return { status: "lost", error: { code, message: `given up by 'astu cancel --forget': ${message}`, suggestion } };
}
