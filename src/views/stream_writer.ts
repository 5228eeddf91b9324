import { AstuError, systemReason } from "../base/error.ts";
import type { Screen } from "./screen.ts";

const BATCH_CHARACTERS = 1 << 16;
const DEFAULT_COLUMNS = 80;
const encoder = new TextEncoder();

/** Stdout or stderr. When its reader goes away it falls silent, and nothing else changes. */
export class StreamWriter implements Screen {
  readonly terminal: boolean;
  readonly color: boolean;
  readonly #stream: typeof Deno.stdout;
  #gone = false;
  #used = false;

  constructor(stream: typeof Deno.stdout, allowColor: boolean) {
    this.#stream = stream;
    this.terminal = stream.isTerminal();
    this.color = this.terminal && allowColor;
  }

  get columns(): number {
    return this.terminal ? terminalSize().columns : Infinity;
  }

  /** Whether the reader has gone. */
  get gone(): boolean {
    return this.#gone;
  }

  /** Whether anything has been written. */
  get used(): boolean {
    return this.#used;
  }

  write(content: string | Uint8Array): void {
    this.#used = true;
    let bytes = typeof content === "string" ? encoder.encode(content) : content;
    while (bytes.length > 0 && !this.#gone) {
      try {
        bytes = bytes.subarray(this.#stream.writeSync(bytes));
      } catch (error) {
        this.#recover(error);
      }
    }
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

  #recover(error: unknown): void {
    // Another program may have left a shared pipe or terminal in non-blocking mode.
    if (error instanceof Deno.errors.WouldBlock) {
      return void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
    this.#gone = true;
    if (error instanceof Deno.errors.BrokenPipe || this.terminal || this.#stream === Deno.stderr) return;
    throw new AstuError("UNKNOWN", `cannot write to stdout: ${systemReason(error)}`, {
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
