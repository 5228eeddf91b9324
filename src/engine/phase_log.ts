import { nowMicros } from "../base/time/clock.ts";
import type { Outcome, PhaseRecord, Task } from "../store/records.ts";
import type { Listener } from "./events.ts";

/** One task's phases, which it times and announces. */
export class PhaseLog {
  readonly ended: PhaseRecord[];
  readonly #task: () => Task;
  readonly #emit: Listener;
  #current?: { readonly phase: string; readonly startedAt: number };

  /** `earlier` is what `soFar` gave in another process. */
  constructor(task: () => Task, emit: Listener, earlier: readonly PhaseRecord[] = []) {
    this.#task = task;
    this.#emit = emit;
    this.ended = earlier.slice(0, -1);
    this.#current = earlier.at(-1);
  }

  /** With the one in progress, as yet of no length. */
  get soFar(): PhaseRecord[] {
    return this.#current ? [...this.ended, { ...this.#current, duration: 0 }] : this.ended;
  }

  enter(phase: string): void {
    this.leave();
    this.#current = { phase, startedAt: nowMicros() };
    this.#emit({ type: "phase-start", task: this.#task(), phase, at: this.#current.startedAt });
  }

  leave(outcome?: Outcome, duration?: number): void {
    if (!this.#current) return;
    duration ??= nowMicros() - this.#current.startedAt;
    const phase = { ...this.#current, duration, error: outcome?.error?.message };
    this.#current = undefined;
    this.ended.push(phase);
    this.#emit({ type: "phase-end", task: this.#task(), phase, outcome });
  }
}
