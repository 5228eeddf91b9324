import { Buffer } from "node:buffer";
import { AstuError, type Failure, toAstuError } from "../../base/error.ts";

const HEADER_BYTES = 8;
const READ_BYTES = 256 << 10;
const NO_BYTES = new Uint8Array();

/** What one side lets the other ask. A handler is given the bytes that came with the message, and may answer with bytes. */
export type Handlers = Record<string, (argument: never, bytes: Uint8Array) => unknown>;

type Message =
  | { readonly name: string; readonly argument: unknown; readonly call?: number }
  | {
    readonly to: number;
    readonly value?: unknown;
    readonly isBytes?: true;
    readonly error?: Failure & Pick<AstuError, "details">;
  };

/** Calls in both directions between astu and its holder, in order. Each is JSON and then bytes, behind their lengths. */
export class Link<Theirs extends Handlers> implements Disposable {
  /** Settles once the other side has gone, and all that it sent has been handled. */
  readonly ended: Promise<void>;
  readonly #socket: Deno.Conn;
  readonly #mine: Handlers;
  readonly #calls = new Map<number, PromiseWithResolvers<unknown>>();
  #outbox: Uint8Array[] = [];
  #sending?: Promise<void>;
  #lastCall = 0;
  #isOpen = true;

  constructor(socket: Deno.Conn, mine: Handlers) {
    this.#socket = socket;
    this.#mine = mine;
    this.ended = this.#read().catch(() => {}).finally(() => this[Symbol.dispose]());
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Rejects with what the handler threw, or with `linkGone()` if no answer can come. */
  call<Name extends keyof Theirs & string>(
    name: Name,
    argument: Parameters<Theirs[Name]>[0],
    bytes?: Uint8Array,
  ): Promise<Awaited<ReturnType<Theirs[Name]>>> {
    if (!this.#isOpen) return Promise.reject(linkGone());
    const answer = Promise.withResolvers<unknown>();
    this.#calls.set(++this.#lastCall, answer);
    this.#send({ name, argument, call: this.#lastCall }, bytes);
    return answer.promise as Promise<never>;
  }

  tell<Name extends keyof Theirs & string>(
    name: Name,
    argument: Parameters<Theirs[Name]>[0],
    bytes?: Uint8Array,
  ): void {
    this.#send({ name, argument }, bytes);
  }

  [Symbol.dispose](): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#socket.close();
    for (const { reject } of this.#calls.values()) reject(linkGone());
    this.#calls.clear();
  }

  #send(message: Message, bytes: Uint8Array = NO_BYTES): void {
    if (!this.#isOpen) return;
    const text = JSON.stringify(message);
    const head = Buffer.allocUnsafe(HEADER_BYTES + Buffer.byteLength(text));
    head.writeUInt32LE(head.write(text, HEADER_BYTES), 0);
    head.writeUInt32LE(bytes.length, 4);
    this.#outbox.push(head, bytes);
    this.#sending ??= this.#write().catch(() => this[Symbol.dispose]());
  }

  /** All that one turn of the event loop has to say goes in one write. */
  async #write(): Promise<void> {
    await new Promise((resolve) => setImmediate(resolve));
    while (this.#outbox.length > 0) {
      let bytes: Uint8Array = Buffer.concat(this.#outbox.splice(0));
      while (bytes.length > 0) bytes = bytes.subarray(await this.#socket.write(bytes));
    }
    this.#sending = undefined;
  }

  async #read(): Promise<void> {
    const scratch = new Uint8Array(READ_BYTES);
    let held = Buffer.alloc(0);
    for (let count; (count = await this.#socket.read(scratch)) !== null;) {
      held = Buffer.concat([held, scratch.subarray(0, count)]);
      while (held.length >= HEADER_BYTES) {
        const bytesAt = HEADER_BYTES + held.readUInt32LE(0);
        const end = bytesAt + held.readUInt32LE(4);
        if (held.length < end) break;
        this.#take(JSON.parse(held.toString("utf8", HEADER_BYTES, bytesAt)), held.subarray(bytesAt, end));
        held = held.subarray(end);
      }
    }
  }

  #take(message: Message, bytes: Uint8Array): void {
    if ("to" in message) {
      const { to, value, isBytes, error } = message;
      const answer = this.#calls.get(to)!;
      this.#calls.delete(to);
      return error
        ? answer.reject(new AstuError(error.code, error.message, error))
        : answer.resolve(isBytes ? bytes : value);
    }
    const { name, argument, call: to } = message;
    const handle = (): unknown => this.#mine[name](argument as never, bytes);
    if (to === undefined) return void handle();
    Promise.try(handle).then(
      (value) => value instanceof Uint8Array ? this.#send({ to, isBytes: true }, value) : this.#send({ to, value }),
      (thrown) => {
        const { code, message, suggestion, details } = toAstuError(thrown);
        this.#send({ to, error: { code, message, suggestion, details } });
      },
    );
  }
}

export function linkGone(): AstuError {
  return new AstuError("CONNECTION_FAILED", "the process that kept the connection has ended", {
    suggestion: "The next job connects afresh.",
  });
}
