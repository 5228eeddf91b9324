import type { Channel } from "./channel.ts";
import type { ByteStream } from "./connect/greeting.ts";

/** A channel, read and written as a socket is. */
export class ChannelStream implements ByteStream {
  readonly #channel: Channel;
  readonly #explainCut: (reason: unknown) => unknown;
  readonly #chunks: Uint8Array[] = [];
  #atEnd = false;
  #wake?: () => void;

  /** A read throws what `explainCut` makes of the end of the channel's connection. */
  constructor(channel: Channel, explainCut: (reason: unknown) => unknown = (reason) => reason) {
    this.#channel = channel;
    this.#explainCut = explainCut;
    channel.onData = (chunk) => {
      this.#chunks.push(chunk);
      this.#wake?.();
    };
    channel.onEndOfData = this.#finish;
    channel.ended.then(this.#finish);
  }

  async read(into: Uint8Array): Promise<number | null> {
    while (this.#chunks.length === 0 && !this.#atEnd) await new Promise<void>((resolve) => this.#wake = resolve);
    let count = 0;
    for (let chunk; count < into.length && (chunk = this.#chunks.shift());) {
      const part = chunk.subarray(0, into.length - count);
      if (part.length < chunk.length) this.#chunks.unshift(chunk.subarray(part.length));
      into.set(part, count);
      count += part.length;
    }
    this.#channel.release(count);
    if (count === 0 && this.#channel.end?.kind === "cut") throw this.#explainCut(this.#channel.end.reason);
    return count || null;
  }

  async write(bytes: Uint8Array): Promise<number> {
    await this.#channel.write(bytes);
    return bytes.length;
  }

  close(): void {
    this.#channel.close();
    this.#finish();
  }

  readonly #finish = (): void => {
    this.#atEnd = true;
    this.#wake?.();
  };
}
