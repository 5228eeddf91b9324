import type { Announcement } from "../../base/shell/announcement.ts";
import { AstuError } from "../../base/error.ts";
import type { Channel } from "../client/channel.ts";
import { connectionFailure } from "../client/failures.ts";
import { resizeTerminal } from "../client/session/request_terminal.ts";
import { OutputStream } from "./output_stream.ts";

/** How a command ended. */
export interface ExitStatus {
  /** Whether it exited with code 0. */
  readonly success: boolean;
  /** `null` if a signal ended it. */
  readonly code: number | null;
  /** Such as `SIGKILL`. */
  readonly signal: string | null;
}

/** Something that runs on the host. Disposal ends it, if it has not ended. */
export interface RemoteProcess extends AsyncDisposable {
  /** Closing it ends the input. Aborting it ends the process, which might else take a part for the whole. */
  readonly stdin: WritableStream<Uint8Array>;
  /** Read or cancel both outputs: as with a pipe, the process waits once about 2 MiB lie unread. */
  readonly stdout: ReadableStream<Uint8Array>;
  readonly stderr: ReadableStream<Uint8Array>;
  /** Rejects if the connection ends first, or the host does not say how the process ended. */
  readonly status: Promise<ExitStatus>;
  /** Asks the host to send a signal, `SIGTERM` by default. A host may ignore that. */
  kill(signal?: Deno.Signal): void;
  /** Tells its terminal, if it has one, of a new size. */
  resize(columns: number, rows: number): void;
}

/** A session's channel, as a process. */
export class ChannelProcess implements RemoteProcess {
  readonly stdin: WritableStream<Uint8Array>;
  readonly stdout: ReadableStream<Uint8Array>;
  readonly stderr: ReadableStream<Uint8Array>;
  readonly status: Promise<ExitStatus>;
  readonly #channel: Channel;
  readonly #terminate?: () => Promise<void>;
  readonly #outputs: Readonly<Record<"stdout" | "stderr", OutputStream>>;
  readonly #status = Promise.withResolvers<ExitStatus>();
  #stopping?: Promise<void>;

  /** Without `terminate`, closing the channel is what ends the process. */
  constructor(channel: Channel, terminate?: () => Promise<void>, announcement?: Announcement) {
    const release = (count: number): void => channel.release(count);
    this.#channel = channel;
    this.#terminate = terminate;
    this.#outputs = { stdout: new OutputStream(release), stderr: new OutputStream(release) };
    this.stdout = this.#outputs.stdout.readable;
    this.stderr = this.#outputs.stderr.readable;
    this.status = this.#status.promise;
    // A caller may want only the output.
    this.status.catch(() => {});
    this.stdin = new WritableStream({
      write: async (chunk) => {
        if (!(chunk instanceof Uint8Array)) {
          const error = new AstuError("USAGE", "stdin takes only Uint8Array", { suggestion: "Encode text first." });
          await this.stop(error);
          throw error;
        }
        if (channel.isWritable) return await channel.write(chunk);
        throw connectionFailure("the process takes no more input", "Its status says how it ended.");
      },
      close: () => channel.endInput(),
      abort: (reason) => this.stop(reason ?? abandoned()),
    });
    const add = (chunk: Uint8Array, stream: "stdout" | "stderr"): void => {
      if (chunk.length > 0) this.#outputs[stream].add(chunk);
    };
    const flush = (stream: "stdout" | "stderr"): void => announcement && add(announcement.rest(stream), stream);
    channel.onData = (chunk, stream) => add(announcement?.filter(chunk, stream) ?? chunk, stream);
    // Output that our own kill cut short must not look whole.
    channel.onEndOfData = () => this.#stopping ?? (flush("stdout"), this.#outputs.stdout.end());
    channel.ended.then(() => this.#stopping ?? (flush("stdout"), flush("stderr"), this.#conclude()));
  }

  kill(signal: Deno.Signal = "SIGTERM"): void {
    this.#channel.notify("signal", signal.replace(/^SIG/, ""));
  }

  resize(columns: number, rows: number): void {
    checkSize(columns, rows);
    resizeTerminal(this.#channel, columns, rows);
  }

  /** Ends the process, if it has not ended. Its status and its outputs then fail with `reason`. */
  stop(reason: unknown): Promise<void> {
    if (this.#channel.end) return this.#stopping ?? Promise.resolve();
    return this.#stopping ??= (async () => {
      await this.#terminate?.();
      this.#channel.close();
      this.#fail(reason);
    })();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop(abandoned());
  }

  #conclude(): void {
    const { cutShortBy } = this.#channel;
    if (cutShortBy) return this.#fail(cutShortBy.reason);
    for (const output of Object.values(this.#outputs)) output.end();
    const { exit } = this.#channel;
    if (!exit) this.#fail(connectionFailure("the host did not say how the command ended", "Check whether it ran."));
    else if (exit.kind === "exited") this.#status.resolve({ success: exit.code === 0, code: exit.code, signal: null });
    else this.#status.resolve({ success: false, code: null, signal: exit.signal });
  }

  #fail(reason: unknown): void {
    for (const output of Object.values(this.#outputs)) output.end(reason);
    this.#status.reject(reason);
  }
}

/** Throws unless these are the sides of a terminal. */
export function checkSize(columns: number, rows: number): void {
  if ([columns, rows].every((side) => Number.isInteger(side) && side >= 1 && side <= 65535)) return;
  throw new AstuError("USAGE", `a terminal cannot be ${columns} by ${rows}`, {
    suggestion: "Give whole numbers from 1 to 65535.",
  });
}

function abandoned(): AstuError {
  return new AstuError("CANCELED", "the process was given up before it ended", {
    suggestion: "Await its status before disposing of it.",
  });
}
