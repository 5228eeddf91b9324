import { Buffer } from "node:buffer";
import { AstuError } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import { Message } from "../message.ts";
import { encodeMessage } from "../wire.ts";
import type { SessionOutput } from "./session.ts";
import type { ServerTransport } from "./transport.ts";

/** The most data in one packet, in either direction. */
export const PACKET_BYTES = 32 * 1024;
const STDERR = 1;
/** How much may wait behind the write that is being sent. */
const MOST_WAITING_BYTES = 16 * 1024 * 1024;
/** About what a waiting write holds beside its data. */
const BYTES_FOR_A_WRITE = 512;

/** The client's end of a channel, as it described it. */
export interface RemoteChannel {
  readonly id: number;
  readonly window: number;
  readonly packetBytes: number;
}

/** Sends a session's stdout and stderr in the order written, no faster than the client takes them. */
export class SessionWriter {
  readonly #transport: ServerTransport;
  readonly #remote: RemoteChannel;
  readonly #sent: () => void;
  readonly #overflowed: (error: AstuError) => void;
  #window: number;
  #waiting = 0;
  #writes = 0;
  #queue: Promise<void> = Promise.resolve();
  #pause?: Promise<void>;
  #wake?: () => void;
  #stopped = false;

  constructor(
    transport: ServerTransport,
    remote: RemoteChannel,
    sent: () => void,
    overflowed: (error: AstuError) => void,
  ) {
    this.#overflowed = overflowed;
    this.#transport = transport;
    this.#remote = remote;
    this.#window = remote.window;
    this.#sent = sent;
  }

  /** For a terminal, a bare line feed gets the carriage return that a real pty would add. */
  output(stream: "stdout" | "stderr", isTerminal: boolean): SessionOutput {
    let afterReturn = false;
    return {
      write: (data) => {
        // A copy, since the caller may use its buffer again at once.
        let bytes = Buffer.from(data);
        if (isTerminal && bytes.length > 0) {
          const text = bytes.toString("latin1");
          const cooked = text.replace(/(?<!\r)\n/g, (feed, at) => at === 0 && afterReturn ? feed : "\r\n");
          afterReturn = text.endsWith("\r");
          bytes = Buffer.from(cooked, "latin1");
        }
        if (!this.#stopped && this.#waiting > MOST_WAITING_BYTES) {
          this.stop();
          this.#overflowed(
            new AstuError("LIMIT_EXCEEDED", "a session was ended, with over 16 MiB of output waiting", {
              suggestion: "Await each write in the handler.",
            }),
          );
        }
        // Without a real wait, a handler that writes in a loop to a client that has gone would freeze the process.
        if (this.#stopped) return this.#pause ??= sleep(1).then(() => this.#pause = undefined);
        const cost = this.#writes++ === 0 ? 0 : bytes.length + BYTES_FOR_A_WRITE;
        this.#waiting += cost;
        return this.#queue = this.#queue.then(async () => {
          this.#waiting -= cost;
          await this.#send(bytes, stream);
          this.#writes--;
        });
      },
    };
  }

  widen(bytes: number): void {
    this.#window += bytes;
    this.#wake?.();
  }

  /** Settles once all that was written so far is sent or dropped. */
  drained(): Promise<void> {
    return this.#queue;
  }

  /** Drops what is waiting, and all that follows. */
  stop(): void {
    this.#stopped = true;
    this.#wake?.();
  }

  async #send(bytes: Buffer, stream: "stdout" | "stderr"): Promise<void> {
    const { id, packetBytes } = this.#remote;
    for (let at = 0; at < bytes.length && !this.#stopped;) {
      const wait = this.#window > 0 ? this.#transport.congestion() : new Promise<void>((wake) => this.#wake = wake);
      if (wait) {
        await wait;
        continue;
      }
      const piece = bytes.subarray(at, at + Math.min(this.#window, packetBytes, PACKET_BYTES));
      this.#transport.send(
        stream === "stdout"
          ? encodeMessage(Message.ChannelData, id, piece)
          : encodeMessage(Message.ChannelExtendedData, id, STDERR, piece),
      );
      this.#window -= piece.length;
      at += piece.length;
      this.#sent();
    }
  }
}
