import { formatDuration } from "../../base/time/duration.ts";
import { AstuError } from "../../base/error.ts";
import { startTimer } from "../../base/time/timer.ts";
import type { GroupLimits } from "./demand.ts";

export function taskTimedOut(name: string, milliseconds: number, orFlag = ""): AstuError {
  return new AstuError("TIMEOUT", `timed out after ${formatDuration(milliseconds)}`, {
    suggestion: `Raise the timeout of the task ${name}${orFlag}.`,
  });
}

/** Holds the tasks of a group to its limits. */
export class TaskGroup implements Disposable {
  readonly #limits: GroupLimits;
  readonly #stop = new AbortController();
  readonly #waiting = new Set<() => void>();
  #free: number;
  #cancelTimeout?: () => void;

  constructor(limits: GroupLimits) {
    this.#limits = limits;
    this.#free = limits.maxParallel || Infinity;
  }

  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  /** Waits until there is room for one more. */
  async turn(signal: AbortSignal): Promise<Disposable> {
    signal.throwIfAborted();
    if (this.#free > 0) this.#free--;
    else {
      await new Promise<void>((resolve, reject) => {
        this.#waiting.add(resolve);
        signal.addEventListener("abort", () => this.#waiting.delete(resolve) && reject(signal.reason));
      });
    }
    return {
      [Symbol.dispose]: () => {
        const [next] = this.#waiting;
        if (this.#waiting.delete(next)) next();
        else this.#free++;
      },
    };
  }

  startClock(): void {
    const { name, timeoutMs } = this.#limits;
    if (timeoutMs) this.#cancelTimeout ??= startTimer(timeoutMs, () => this.#stop.abort(taskTimedOut(name, timeoutMs)));
  }

  noteFailure(name: string): void {
    if (this.#limits.failFast) this.#stop.abort(new AstuError("CANCELED", `stopped, as ${name} failed`));
  }

  [Symbol.dispose](): void {
    this.#cancelTimeout?.();
  }
}
