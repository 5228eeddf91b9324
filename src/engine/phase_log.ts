import { readable } from "../base/readable.ts";
import { nowMicros } from "../base/time/clock.ts";
import type { Outcome, PhaseRecord, Task } from "../store/records.ts";
import type { Listener } from "./events.ts";

const MOST_OUTPUT = 16 << 10;

/** One task's phases, which it times and announces. */
export class PhaseLog {
  readonly ended: PhaseRecord[];
  readonly #task: () => Task;
  readonly #emit: Listener;
  #output = "";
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

  /** Adds to the output of the phase in progress, of which the end is kept. */
  readonly say = (chunk: Uint8Array): void => {
    this.#output = (this.#output + readable(chunk.subarray(-MOST_OUTPUT))).slice(-MOST_OUTPUT);
  };

  /** Forgets that output, before another try. */
  hush(): void {
    this.#output = "";
  }

  leave(outcome?: Outcome, duration?: number): void {
    if (!this.#current) return;
    duration ??= nowMicros() - this.#current.startedAt;
    const phase = {
      ...this.#current,
      duration,
      error: outcome?.error?.message,
      ...this.#output && { output: this.#output.toWellFormed() },
    };
    this.#output = "";
    this.#current = undefined;
    this.ended.push(phase);
    this.#emit({ type: "phase-end", task: this.#task(), phase, outcome });
  }
}
