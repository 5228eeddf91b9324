import { AstuError } from "../../base/error.ts";
import { startTimer } from "../../base/timer.ts";
import { timedOut } from "./run_piece.ts";
import type { Scope } from "./work.ts";

/** Holds the pieces under a task to its `timeout`, `fail_fast` and `max_parallel`. */
export class RunningScope implements Disposable {
  readonly #scope: Scope;
  readonly #stop = new AbortController();
  readonly #waiting = new Set<() => void>();
  #free: number;
  #cancelTimeout?: () => void;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#free = scope.maxParallel || Infinity;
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
    const { name, timeoutMs } = this.#scope;
    if (timeoutMs) this.#cancelTimeout ??= startTimer(timeoutMs, () => this.#stop.abort(timedOut(name, timeoutMs)));
  }

  noteFailure(name: string): void {
    if (this.#scope.failFast) this.#stop.abort(new AstuError("CANCELED", `stopped, as ${name} failed`));
  }

  [Symbol.dispose](): void {
    this.#cancelTimeout?.();
  }
}
