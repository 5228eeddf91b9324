import type { Cancellation, Task } from "../store/records.ts";
import type { JobWriter } from "../store/writing/job_writer.ts";
import { CANCELED_BY_USER } from "./outcome.ts";
import type { Runner } from "./task_run.ts";

const POLL_MS = 500;

/** Carries out what `astu cancel` asks through the store, from whichever process. */
export class Cancellations implements Disposable {
  readonly #writer: JobWriter;
  readonly #running: ReadonlyMap<number, Runner>;
  readonly #timer = setInterval(() => this.#look(), POLL_MS);
  #asked: ReadonlyMap<number, Cancellation> = new Map();

  constructor(writer: JobWriter, running: ReadonlyMap<number, Runner>) {
    this.#writer = writer;
    this.#running = running;
    this.#look();
  }

  /** Whether a task that is about to start must not. */
  has(task: Task): boolean {
    this.#look();
    return this.#asked.has(task.id);
  }

  /** Ends a running task, if that has been asked for. */
  tell(id: number): void {
    const [run, cancellation] = [this.#running.get(id), this.#asked.get(id)];
    if (!run || !cancellation) return;
    if (run.cancel) run.cancel(cancellation);
    else run.stop(CANCELED_BY_USER);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
  }

  #look(): void {
    const asked = this.#writer.takeCancellations();
    if (!asked) return;
    this.#asked = asked;
    for (const id of asked.keys()) this.tell(id);
  }
}
