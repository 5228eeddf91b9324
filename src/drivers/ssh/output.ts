import type { Announcement } from "../../base/shell/announcement.ts";
import type { Channel } from "../../ssh/client/channel.ts";
import type { Sink, Streams } from "../driver.ts";

/** Hands a channel's output to the sinks in order. While one pauses, the channel's window holds the host back. */
export class SshOutput {
  readonly #channel: Channel;
  readonly #onFailure: (thrown: unknown) => void;
  #waiting: { readonly chunk: Uint8Array; readonly sink: Sink }[] = [];
  #paused = false;
  #discarding = false;
  #onDelivered?: () => void;

  constructor(
    channel: Channel,
    sinks: Pick<Streams, "stdout" | "stderr">,
    onFailure: (thrown: unknown) => void,
    announcement?: Announcement,
  ) {
    this.#channel = channel;
    this.#onFailure = onFailure;
    const take = (chunk: Uint8Array, stream: "stdout" | "stderr"): void => {
      if (chunk.length === 0) return;
      if (this.#discarding) return channel.release(chunk.length);
      this.#waiting.push({ chunk, sink: (bytes) => sinks[stream](bytes) });
      if (!this.#paused) this.#deliver();
    };
    channel.onData = (chunk, stream) => take(announcement?.filter(chunk, stream) ?? chunk, stream);
    if (!announcement) return;
    channel.ended.then(() => {
      for (const stream of ["stdout", "stderr"] as const) take(announcement.rest(stream), stream);
    });
  }

  /** Settles once the sinks have taken everything that has arrived. */
  delivered(): Promise<void> | undefined {
    if (!this.#paused) return undefined;
    return new Promise((resolve) => {
      const earlier = this.#onDelivered;
      this.#onDelivered = () => resolve(earlier?.());
    });
  }

  /** Calls the sinks no more. */
  discard(): void {
    this.#discarding = true;
    for (const { chunk } of this.#waiting.splice(0)) this.#channel.release(chunk.length);
  }

  #deliver(): void {
    this.#paused = false;
    for (let next; !this.#paused && (next = this.#waiting.shift());) {
      this.#channel.release(next.chunk.length);
      try {
        const pause = next.sink(next.chunk);
        if (!(pause instanceof Promise)) continue;
        this.#paused = true;
        pause.catch((thrown) => this.#fail(thrown)).then(() => this.#deliver());
      } catch (thrown) {
        this.#fail(thrown);
      }
    }
    if (!this.#paused) this.#onDelivered?.();
  }

  #fail(thrown: unknown): void {
    this.discard();
    this.#onFailure(thrown);
  }
}
