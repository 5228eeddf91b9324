import { callback, checkOptions, record, type Rule } from "../base/check_options.ts";
import { startTimer } from "../base/time/timer.ts";

/** The time, in milliseconds from any origin, and a way to be woken. */
export interface Clock {
  now(): number;
  /** Returns the function that cancels the call. */
  after(milliseconds: number, wake: () => void): () => void;
}

export interface StabilityOptions {
  /** Milliseconds without a change that count as stable. With none, it is never stable. */
  readonly quietPeriodMs?: number;
  /** Milliseconds after which to stop waiting. None, or 0, is no limit. */
  readonly maxWaitMs?: number;
  readonly onChange?: () => void;
  readonly clock?: Clock;
}

const time: Rule = (value) => !(typeof value === "number" && value >= 0) && "a number of milliseconds";

const SYSTEM_CLOCK: Clock = { now: () => performance.now(), after: startTimer };

/** Tells when something that keeps changing, such as a command's output, has been quiet for long enough. */
export class StabilityDetector {
  readonly #quietPeriodMs: number;
  readonly #maxWaitMs: number;
  readonly #onChange?: () => void;
  readonly #clock: Clock;
  readonly #createdAt: number;
  #changedAt: number;

  constructor(options: StabilityOptions = {}) {
    checkOptions(options, { quietPeriodMs: time, maxWaitMs: time, onChange: callback, clock: record });
    const { quietPeriodMs, maxWaitMs, onChange, clock = SYSTEM_CLOCK } = options;
    this.#quietPeriodMs = quietPeriodMs || Infinity;
    this.#maxWaitMs = maxWaitMs || Infinity;
    this.#onChange = onChange;
    this.#clock = clock;
    this.#createdAt = this.#changedAt = clock.now();
  }

  /** Starts the quiet period again, and calls `onChange`. */
  recordChange(): void {
    this.reset();
    this.#onChange?.();
  }

  /** Starts the quiet period again, as no change. The maximum wait still counts from creation. */
  reset(): void {
    this.#changedAt = this.#clock.now();
  }

  isStable(): boolean {
    return this.timeSinceLastChange() >= this.#quietPeriodMs;
  }

  timeSinceLastChange(): number {
    return this.#clock.now() - this.#changedAt;
  }

  timeSinceCreation(): number {
    return this.#clock.now() - this.#createdAt;
  }

  isMaxWaitReached(): boolean {
    return this.timeUntilMaxWait() === 0;
  }

  /** `Infinity` where there is no limit. */
  timeUntilMaxWait(): number {
    return Math.max(this.#maxWaitMs - this.timeSinceCreation(), 0);
  }

  /** Resolves with whichever comes first. An abort rejects it, with the signal's reason. */
  waitUntilStable(signal?: AbortSignal): Promise<"stable" | "max-wait"> {
    return new Promise((resolve, reject) => {
      let cancel: (() => void) | undefined;
      const check = (): void => {
        cancel?.();
        if (!signal?.aborted && !this.isStable() && !this.isMaxWaitReached()) {
          // A change only moves this later, so it needs no timer of its own.
          const soonest = Math.min(this.#quietPeriodMs - this.timeSinceLastChange(), this.timeUntilMaxWait());
          cancel = soonest === Infinity ? undefined : this.#clock.after(Math.max(Math.ceil(soonest), 0), check);
          return;
        }
        signal?.removeEventListener("abort", check);
        if (signal?.aborted) reject(signal.reason);
        else resolve(this.isStable() ? "stable" : "max-wait");
      };
      signal?.addEventListener("abort", check);
      check();
    });
  }
}
