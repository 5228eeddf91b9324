import { Buffer } from "node:buffer";
import { AstuError, systemReason } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import { Deferral } from "./deferral.ts";
import type { Screen } from "./screen.ts";

const BATCH_CHARACTERS = 1 << 16;
const BACKLOG_BYTES = 1 << 20;
const DEFAULT_COLUMNS = 80;
const encoder = new TextEncoder();

/** Stdout or stderr. When its reader goes away it falls silent, and nothing else changes. */
export class StreamWriter implements Screen {
  readonly terminal: boolean;
  readonly color: boolean;
  readonly #stream: typeof Deno.stdout;
  readonly #farColumns?: number;
  readonly #deferral: Deferral;
  #failure?: AstuError;
  #gone = false;
  #used = false;
  #backlog: Uint8Array[] = [];
  #backlogBytes = 0;
  #sending?: Promise<void>;

  /** With `farColumns`, the stream leads to a terminal of that width on another machine. */
  constructor(stream: typeof Deno.stdout, allowColor: boolean, farColumns?: number, deferral = new Deferral()) {
    this.#deferral = deferral;
    this.#stream = stream;
    this.#farColumns = farColumns;
    this.terminal = farColumns !== undefined || stream.isTerminal();
    this.color = this.terminal && allowColor;
  }

  get columns(): number {
    return this.terminal ? this.#farColumns ?? terminalSize().columns : Infinity;
  }

  /** Whether the reader has gone. */
  get gone(): boolean {
    return this.#gone;
  }

  /** Why some of what `send` was given could not be written, though its reader was still there. */
  get failure(): AstuError | undefined {
    return this.#failure;
  }

  /** Whether anything has been written. */
  get used(): boolean {
    return this.#used;
  }

  /** Settles when all that `send` was given has been written. */
  get sent(): Promise<void> | undefined {
    return this.#sending;
  }

  /** Writes without blocking, so that a slow reader holds up no timer or signal. A promise asks the caller to wait. */
  send(content: string | Uint8Array): void | Promise<void> {
    if (this.#gone || content.length === 0) return;
    this.#used = true;
    this.#backlog.push(typeof content === "string" ? encoder.encode(content) : content);
    this.#backlogBytes += content.length;
    this.#sending ??= this.#sendBacklog();
    return this.#backlogBytes > BACKLOG_BYTES ? this.#sending : undefined;
  }

  write(content: string | Uint8Array): void {
    if (this.#sending) return void this.send(content);
    this.#used = true;
    let bytes = typeof content === "string" ? encoder.encode(content) : content;
    this.#deferral.run(bytes.length, () => {
      while (bytes.length > 0 && !this.#gone) {
        try {
          bytes = bytes.subarray(this.#stream.writeSync(bytes));
        } catch (error) {
          this.#recover(error);
        }
      }
    });
  }

  /** Writes in large batches, and stops asking for more once the reader has gone. */
  writeAll(pieces: Iterable<string>): void {
    let batch = "";
    for (const piece of pieces) {
      if ((batch += piece).length < BATCH_CHARACTERS) continue;
      this.write(batch);
      if (this.#gone) return;
      batch = "";
    }
    this.write(batch);
  }

  async #sendBacklog(): Promise<void> {
    do {
      let bytes = Buffer.concat(this.#backlog.splice(0));
      this.#backlogBytes = 0;
      while (bytes.length > 0 && !this.#gone) {
        try {
          bytes = bytes.subarray(await this.#stream.write(bytes));
        } catch (error) {
          // What is sent is stored too, so no failure here may end the job.
          this.#gone = !(error instanceof Deno.errors.WouldBlock);
          if (this.#gone) this.#failure = this.#asFailure(error);
          await sleep(2);
        }
      }
    } while (this.#backlog.length > 0);
    this.#sending = undefined;
  }

  #recover(error: unknown): void {
    // Another program may have left a shared pipe or terminal in non-blocking mode.
    if (error instanceof Deno.errors.WouldBlock) {
      return void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
    this.#gone = true;
    const failure = this.#asFailure(error);
    if (failure && this.#stream !== Deno.stderr) throw failure;
  }

  /** A reader that has gone is no failure. */
  #asFailure(error: unknown): AstuError | undefined {
    if (error instanceof Deno.errors.BrokenPipe || error instanceof Deno.errors.ConnectionReset || this.terminal) {
      return;
    }
    const name = this.#stream === Deno.stderr ? "stderr" : "stdout";
    return new AstuError("UNKNOWN", `cannot write to ${name}: ${systemReason(error)}`, {
      suggestion: "The results are stored. Send them somewhere else, or free some space.",
      cause: error,
    });
  }
}

export function terminalSize(): { columns: number; rows: number } {
  try {
    const { columns, rows } = Deno.consoleSize();
    if (columns > 0) return { columns, rows };
  } catch { /* The terminal has hung up. */ }
  return { columns: DEFAULT_COLUMNS, rows: 24 };
}
