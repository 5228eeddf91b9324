import type { Listener } from "../engine/events.ts";
import { publicTarget } from "./public_target.ts";
import type { PublicJobEvent } from "./results.ts";

/** Beyond this many unread events, output waits for the reader. */
const MOST_UNREAD = 256;

/** Hands the engine's events to one reader, in their public form. */
export class EventQueue implements AsyncIterable<PublicJobEvent> {
  #unread: PublicJobEvent[] = [];
  #arrival = Promise.withResolvers<void>();
  #room?: PromiseWithResolvers<void>;
  #paced = true;
  #dropping = false;
  #ended = false;

  readonly listener: Listener = (event) => {
    if (this.#dropping) return;
    const { id, on, param = null } = event.task;
    const task = { id, target: publicTarget(on.target), param };
    if (event.type === "task-start") this.#unread.push({ type: event.type, task });
    else if (event.type === "phase-start") this.#unread.push({ type: "phase", task, phase: event.phase });
    else if (event.type === "output") {
      // The store may still hold the chunk, so the reader gets its own.
      this.#unread.push({ type: event.type, task, stream: event.stream, chunk: new Uint8Array(event.chunk) });
    } else if (event.type === "task-end") {
      const { status, exitcode: exitCode = null, error = null } = event.outcome;
      this.#unread.push({ type: event.type, task, status, exitCode, error });
    }
    this.#arrival.resolve();
    if (event.type !== "output" || !this.#paced || this.#unread.length < MOST_UNREAD) return;
    return (this.#room ??= Promise.withResolvers()).promise;
  };

  /** No more events will come. */
  end(): void {
    this.#ended = true;
    this.#arrival.resolve();
  }

  /** Holds nothing back from now on, as a kill must not wait for the reader. */
  stopPacing(): void {
    this.#paced = false;
    this.#room?.resolve();
  }

  /** The reader has gone. */
  drop(): void {
    this.#dropping = true;
    this.stopPacing();
  }

  async *[Symbol.asyncIterator](): AsyncIterator<PublicJobEvent> {
    while (!this.#ended || this.#unread.length > 0) {
      if (this.#unread.length === 0) await (this.#arrival = Promise.withResolvers()).promise;
      const events = this.#unread;
      this.#unread = [];
      this.#room?.resolve();
      this.#room = undefined;
      yield* events;
    }
  }
}
