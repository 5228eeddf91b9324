import { formatDuration } from "../../base/time/duration.ts";
import { startTimer } from "../../base/time/timer.ts";
import { plural } from "../../base/plural.ts";
import type { Listener } from "../../engine/events.ts";
import type { Plan } from "../../engine/plan.ts";
import { DEFAULT_KILL_AFTER } from "../../engine/settings.ts";
import { liveFailures, liveLines } from "../../views/job/live.ts";
import { phaseEvents } from "../../views/job/phase_events.ts";
import { Progress } from "../../views/terminal/progress.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { EVENTS, LIVE } from "../flags/launch.ts";

const STDIN_PATIENCE_MS = 3000;

/** All that is shown while a job runs: progress, live lines, events, and what an interrupt is doing. */
export class Watchers implements AsyncDisposable {
  readonly listeners: Listener[] = [];
  readonly #cli: Cli;
  readonly #progress?: Progress;
  readonly #over = new AbortController();
  #running = 0;

  constructor(jobId: string, plan: Plan, args: Arguments, cli: Cli) {
    const { out, interrupts: { drain, kill } } = cli;
    this.#cli = cli;
    if (plan.action.interactive) return;
    if (args.has(LIVE)) this.listeners.push(liveLines(out, out.format === "jsonl"), liveFailures(out.stderr));
    if (args.has(EVENTS)) this.listeners.push(phaseEvents(out.stderr, jobId));
    if (this.listeners.length === 0 && out.animated && !out.quiet && !out.verbose) {
      this.#progress = new Progress(out.stderr, plan.tasks.length, plan.waves);
      this.listeners.push(this.#progress.listener);
    }
    if (plan.settings.detach) {
      this.#tellOfStdin();
      return;
    }
    this.listeners.push(({ type }) => void (this.#running += type === "task-start" ? 1 : type === "task-end" ? -1 : 0));

    const running = (): string => plural(this.#running, "running task");
    const { signal } = this.#over;
    drain.addEventListener("abort", () => {
      if (!kill.aborted && this.#running > 0) {
        this.#announce(`Starting nothing new, and waiting for ${running()}. Ctrl-C again kills them.`);
      }
    }, { signal });
    const { killAfter = DEFAULT_KILL_AFTER } = plan.settings;
    const grace = killAfter > 0 ? `: SIGTERM now, and SIGKILL in ${formatDuration(killAfter)} or at Ctrl-C` : "";
    kill.addEventListener("abort", () => this.#announce(`Killing ${running()}${grace}.`), { signal });
  }

  /** Keeps progress off the screen while `work` uses the terminal. */
  hiddenFor<T>(work: () => Promise<T>): Promise<T> {
    return this.#progress?.hiddenFor(work) ?? work();
  }

  /** Waits for a slow reader to take what was streamed, unless the job was killed. */
  async [Symbol.asyncDispose](): Promise<void> {
    const { out, interrupts: { kill } } = this.#cli;
    this.#over.abort();
    this.#progress?.[Symbol.dispose]();
    const killed = new Promise((resolve) =>
      kill.aborted ? setTimeout(resolve, 100) : kill.addEventListener("abort", resolve)
    );
    await Promise.race([Promise.all([out.stdout.sent, out.stderr.sent]), killed]);
  }

  /** A detached job starts no task before the end of its stdin, which a forgotten pipe never reaches. */
  #tellOfStdin(): void {
    const message = "Waiting for the end of stdin, which each target gets whole. If the command needs none, pass -n.";
    const cancel = startTimer(STDIN_PATIENCE_MS, () => this.#announce(message));
    this.listeners.push(cancel);
    this.#over.signal.addEventListener("abort", cancel);
  }

  #announce(message: string): void {
    const { out, log } = this.#cli;
    log.write("warn", message);
    this.#progress?.erase();
    // At a terminal, the line may start with the echo of Ctrl-C.
    out.stderr.write(`${out.animated ? "\r\x1b[K" : ""}${message}\n`);
  }
}
