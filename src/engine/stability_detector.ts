import { startTimer } from "../base/timer.ts";

/** The time, in milliseconds from any origin, and a way to be woken. */
export interface Clock {
  now(): number;
  /** Returns the function that cancels the call. */
  after(milliseconds: number, wake: () => void): () => void;
}

export interface StabilityOptions {
  /** Milliseconds without a change that count as stable. With none, it is never stable. */
  readonly quietPeriod?: number;
  /** Milliseconds after which to stop waiting. None, or 0, is no limit. */
  readonly maxWait?: number;
  readonly onChange?: () => void;
  readonly clock?: Clock;
}

const SYSTEM_CLOCK: Clock = { now: () => performance.now(), after: startTimer };

/** Tells when something that keeps changing, such as a command's output, has been quiet for long enough. */
export class StabilityDetector {
  readonly #quietPeriod: number;
  readonly #maxWait: number;
  readonly #onChange?: () => void;
  readonly #clock: Clock;
  readonly #createdAt: number;
  #changedAt: number;

  constructor({ quietPeriod, maxWait, onChange, clock = SYSTEM_CLOCK }: StabilityOptions = {}) {
    this.#quietPeriod = quietPeriod || Infinity;
    this.#maxWait = maxWait || Infinity;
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
    return this.timeSinceLastChange() >= this.#quietPeriod;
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
    return Math.max(this.#maxWait - this.timeSinceCreation(), 0);
  }

  /** Resolves with whichever comes first. An abort rejects it, with the signal's reason. */
  waitUntilStable(signal?: AbortSignal): Promise<"stable" | "max-wait"> {
    return new Promise((resolve, reject) => {
      let cancel: (() => void) | undefined;
      const check = (): void => {
        cancel?.();
        if (!signal?.aborted && !this.isStable() && !this.isMaxWaitReached()) {
          // A change only moves this later, so it needs no timer of its own.
          const soonest = Math.min(this.#quietPeriod - this.timeSinceLastChange(), this.timeUntilMaxWait());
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
