import { Buffer } from "node:buffer";
import { AstuError } from "../../base/error.ts";

/** The most input that a client may send ahead of what a handler has read. */
export const INPUT_WINDOW_BYTES = 1024 * 1024;
const NOTHING = new Uint8Array();

/** A session's stdin. The client is given room only as the handler reads. */
export class SessionInput {
  readonly stream: ReadableStream<Uint8Array>;
  readonly #grant: (bytes: number) => void;
  /** One buffer, since a list of one-byte pieces would cost a hundred times the window. */
  #unread = NOTHING;
  #length = 0;
  #window = INPUT_WINDOW_BYTES;
  #end?: { readonly error?: unknown };
  #wake?: () => void;

  /** `grant` lets the client send that many more bytes. */
  constructor(grant: (bytes: number) => void) {
    this.#grant = grant;
    this.stream = new ReadableStream({
      pull: async (controller) => {
        while (this.#length === 0 && !this.#end) await new Promise<void>((resolve) => this.#wake = resolve);
        if (this.#length > 0) controller.enqueue(this.#take());
        else if (this.#end?.error) controller.error(this.#end.error);
        else controller.close();
      },
      cancel: () => this.end(),
    }, { highWaterMark: 0 });
  }

  add(data: Uint8Array): void {
    if ((this.#window -= data.length) < 0) throw new Error("it sent more than its window allows");
    if (this.#end) return;
    const length = this.#length + data.length;
    if (length > this.#unread.length) {
      const larger = new Uint8Array(Math.min(Math.max(length, 2 * this.#length), INPUT_WINDOW_BYTES));
      larger.set(this.#unread.subarray(0, this.#length));
      this.#unread = larger;
    }
    this.#unread.set(data, this.#length);
    this.#length = length;
    this.#wake?.();
  }

  /** With `error`, input that the client had not finished fails, so that a part is never taken for the whole. */
  end(error?: unknown): void {
    this.#end ??= { error };
    this.#wake?.();
  }

  async readAll(limit = 1024 * 1024): Promise<Uint8Array> {
    const pieces: Uint8Array[] = [];
    let length = 0;
    for await (const piece of this.stream) {
      if ((length += piece.length) > limit) {
        throw new AstuError("LIMIT_EXCEEDED", `the input is longer than ${limit} bytes`, { suggestion: "Send less." });
      }
      if (pieces.push(piece) > 1024) pieces.push(Buffer.concat(pieces.splice(0)));
    }
    return new Uint8Array(Buffer.concat(pieces));
  }

  #take(): Uint8Array {
    const data = this.#unread.subarray(0, this.#length);
    this.#unread = NOTHING;
    this.#length = 0;
    if (this.#window <= INPUT_WINDOW_BYTES / 2) {
      this.#grant(INPUT_WINDOW_BYTES - this.#window);
      this.#window = INPUT_WINDOW_BYTES;
    }
    return data;
  }
}
