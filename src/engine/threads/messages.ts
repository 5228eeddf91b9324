import type { Failure } from "../../base/error.ts";
import type { SecretName } from "../../base/secrets.ts";
import type { EndedBy, Task } from "../../store/records.ts";
import type { JobEvent } from "../events.ts";

type WithTaskId<Event> = Event extends JobEvent ? Omit<Event, "task"> & { readonly task: number } : never;

/** What a worker needs of the main thread before it can go on. */
export type Request =
  | { readonly kind: "event"; readonly event: WithTaskId<JobEvent> }
  | { readonly kind: "stdin"; readonly task: number }
  | { readonly kind: "secret"; readonly name: SecretName; readonly args: readonly unknown[] }
  | { readonly kind: "log"; readonly line: string }
  /** What is posted to a worker before it listens is lost. */
  | { readonly kind: "listening" }
  | { readonly kind: "closed" };

/** A request with a `reply` is answered under that number. */
export type ToMain = Request & { readonly reply?: number };

export type ToWorker =
  | { readonly kind: "set-up"; readonly setUp: unknown }
  | { readonly kind: "start"; readonly task: Task; readonly withStdin: boolean }
  | { readonly kind: "stop"; readonly task: number; readonly reason: Failure | EndedBy }
  | { readonly kind: "reply"; readonly to: number; readonly value?: unknown; readonly error?: Failure }
  | { readonly kind: "halt" | "hurry" }
  | { readonly kind: "close" };

/** What a worker and its `Worker` object have in common. */
export interface Port {
  postMessage(batch: unknown): void;
  onmessage: ((event: MessageEvent) => void) | null;
}

/** The longest that a message which nobody waits for is held back. */
const PATIENCE_MS = 50;

/** Sends messages in order and in batches, as each post costs far more than each message in it. */
export class Mailbox<Out, In> {
  readonly #port: Port;
  #batch: Out[] = [];
  #urgent = false;
  #open: boolean;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(port: Port, receive: (message: In) => void, open: boolean) {
    this.#open = open;
    this.#port = port;
    port.onmessage = ({ data }) => (data as In[]).forEach(receive);
  }

  /** Lets go what has been held back since it was made closed. */
  open(): void {
    this.#open = true;
    this.#flush();
  }

  /** At the end of this turn of the event loop. */
  send(message: Out): void {
    this.#batch.push(message);
    if (!this.#urgent) setImmediate(() => this.#flush());
    this.#urgent = true;
  }

  /** With the next batch. */
  sendLater(message: Out): void {
    this.#batch.push(message);
    if (!this.#urgent) this.#timer ??= setTimeout(() => this.#flush(), PATIENCE_MS);
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#urgent = false;
    if (this.#open && this.#batch.length > 0) this.#port.postMessage(this.#batch.splice(0));
  }
}
