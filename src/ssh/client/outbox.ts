import { Buffer } from "node:buffer";
import type { ByteStream } from "./connect/greeting.ts";

/** Gathers the bytes of one turn of the event loop into one write. ssh2 hands over each packet in three pieces. */
export class Outbox {
  /** Bytes that the stream has not taken yet. */
  backlog = 0;
  readonly #stream: ByteStream;
  #pieces: Uint8Array[] = [];
  #writing?: Promise<void>;

  constructor(stream: ByteStream) {
    this.#stream = stream;
  }

  add(bytes: Uint8Array): void {
    this.#pieces.push(bytes);
    this.backlog += bytes.length;
  }

  /** Settles once everything added so far is written, or cannot be. It never rejects. */
  flush(): Promise<void> | undefined {
    if (this.#pieces.length > 0) this.#writing ??= this.#writeAll();
    return this.#writing;
  }

  /** Writes what the stream takes at once, and closes it. A host that has stopped reading is not waited for. */
  close(): void {
    if (!this.#writing && this.#pieces.length > 0) this.#stream.write(Buffer.concat(this.#pieces)).catch(() => {});
    this.#pieces = [];
    this.#stream.close();
  }

  async #writeAll(): Promise<void> {
    // Lets the caller add the rest of its messages first.
    await undefined;
    try {
      while (this.#pieces.length > 0) {
        const bytes = Buffer.concat(this.#pieces.splice(0));
        let sent = await this.#stream.write(bytes);
        while (sent < bytes.length) sent += await this.#stream.write(bytes.subarray(sent));
        this.backlog -= bytes.length;
      }
    } catch {
      // The reader reports a dead connection, after whatever the host said before it went.
    }
    this.#writing = undefined;
  }
}
