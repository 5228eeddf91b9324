import { callback, checkOptions, record, type Rule } from "../base/check_options.ts";
import { AstuError } from "../base/error.ts";
import { startTimer } from "../base/time/timer.ts";

/** The time, in milliseconds from any origin, and a way to be woken. */
export interface Clock {
  now(): number;
  /** Returns the function that cancels the call. */
  after(milliseconds: number, wake: () => void): () => void;
}

/** The quiet period that each name stands for, in milliseconds. */
export const TOLERANCES = { low: 500, normal: 2000, high: 5000 } as const;
export type Tolerance = keyof typeof TOLERANCES;

export interface StabilityOptions {
  /** A quiet period by name: 500 ms, 2 s or 5 s. */
  readonly tolerance?: Tolerance;
  /** Milliseconds without a change that count as stable. With neither this nor a tolerance, it is never stable. */
  readonly quietPeriodMs?: number;
  /** Milliseconds after which to stop waiting. None, or 0, is no limit. */
  readonly maxWaitMs?: number;
  /** Called at each change, with the milliseconds since the one before, or since creation or a reset. */
  readonly onChange?: (sinceLastChangeMs: number) => void;
  readonly clock?: Clock;
}

const time: Rule = (value) => !(typeof value === "number" && value >= 0) && "a number of milliseconds";

const named: Rule = (value) => !Object.hasOwn(TOLERANCES, String(value)) && '"low", "normal" or "high"';

const SYSTEM_CLOCK: Clock = { now: () => performance.now(), after: startTimer };

/** Tells when something that keeps changing, such as a command's output, has been quiet for long enough. */
export class StabilityDetector {
  /** It may be replaced or removed at any time. */
  onChange?: StabilityOptions["onChange"];
  readonly #tolerance?: Tolerance;
  readonly #quietPeriodMs: number;
  readonly #maxWaitMs: number;
  readonly #clock: Clock;
  readonly #createdAt: number;
  #changedAt: number;

  constructor(options: StabilityOptions = {}) {
    checkOptions(options, {
      tolerance: named,
      quietPeriodMs: time,
      maxWaitMs: time,
      onChange: callback,
      clock: record,
    });
    const { tolerance, quietPeriodMs, maxWaitMs, onChange, clock = SYSTEM_CLOCK } = options;
    if (tolerance && quietPeriodMs !== undefined) {
      throw new AstuError("USAGE", "a tolerance is a quiet period", { suggestion: "Give one or the other." });
    }
    this.#tolerance = tolerance;
    this.#quietPeriodMs = tolerance ? TOLERANCES[tolerance] : quietPeriodMs || Infinity;
    this.#maxWaitMs = maxWaitMs || Infinity;
    this.onChange = onChange;
    this.#clock = clock;
    this.#createdAt = this.#changedAt = clock.now();
  }

  /** What it goes by. `Infinity` stands for none. */
  get settings(): { tolerance?: Tolerance; quietPeriodMs: number; maxWaitMs: number } {
    return { tolerance: this.#tolerance, quietPeriodMs: this.#quietPeriodMs, maxWaitMs: this.#maxWaitMs };
  }

  /** Starts the quiet period again, and calls `onChange`. */
  recordChange(): void {
    const since = this.timeSinceLastChange();
    this.reset();
    this.onChange?.(since);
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
