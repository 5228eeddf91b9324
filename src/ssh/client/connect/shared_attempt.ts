import { abortable } from "../../../base/time/abortable.ts";
import type { ConnectProgress, ConnectStep } from "./progress.ts";

/** Work that several tasks wait for and none owns. Each sees its progress, and it stops once all have given up. */
export class SharedAttempt<T> {
  readonly #controller = new AbortController();
  readonly #waiting = new Set<{ readonly progress: ConnectProgress }>();
  readonly #result: Promise<T>;
  #step?: ConnectStep;
  #turn?: Promise<unknown>;
  #settled = false;

  constructor(work: (progress: ConnectProgress, signal: AbortSignal) => Promise<T>) {
    this.#result = work({
      enter: (step) => {
        this.#step = step;
        for (const { progress } of this.#waiting) progress.enter(step);
      },
      queue: (turn) => {
        this.#turn = turn.catch(() => {}).then(() => this.#turn = undefined);
        for (const { progress } of this.#waiting) void progress.queue(this.#turn);
        return turn;
      },
    }, this.#controller.signal);
    this.#result.catch(() => {}).then(() => this.#settled = true);
  }

  get isAbandoned(): boolean {
    return this.#controller.signal.aborted;
  }

  async join(progress: ConnectProgress, signal: AbortSignal): Promise<T> {
    const waiter = { progress };
    this.#waiting.add(waiter);
    if (this.#step && !this.#settled) progress.enter(this.#step);
    if (this.#turn) void progress.queue(this.#turn);
    try {
      return await abortable(this.#result, signal);
    } finally {
      this.#waiting.delete(waiter);
      if (this.#waiting.size === 0 && !this.#settled && signal.aborted) this.#controller.abort(signal.reason);
    }
  }
}
