import { type StreamWriter, terminalSize } from "../../views/terminal/stream_writer.ts";
import type { TerminalSize } from "../../drivers/driver.ts";

/** The other screen, with no cursor and no wrapping. */
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE = "\x1b[m\x1b[?7h\x1b[?25h\x1b[?1049l";
/** Changes that come together make one frame. */
const FRAME_MS = 40;
// deno-lint-ignore no-control-regex
const KEYS = /\x1b(?:\[[\d;]*|O)[A-Za-z~]|./gs;

/** The whole terminal, for lines that change. Disposal leaves it as it was found. */
export class FullScreen implements Disposable {
  readonly #stdout: StreamWriter;
  readonly #lines: (size: TerminalSize) => readonly string[];
  readonly #undo = new DisposableStack();
  #timer?: ReturnType<typeof setTimeout>;

  constructor(stdout: StreamWriter, lines: (size: TerminalSize) => readonly string[], onKey: (key: string) => void) {
    this.#stdout = stdout;
    this.#lines = lines;
    // A fault in astu exits without unwinding.
    addEventListener("unload", () => this[Symbol.dispose]());
    stdout.write(ENTER);
    this.#undo.defer(() => stdout.write(LEAVE));
    Deno.addSignalListener("SIGWINCH", this.refresh);
    this.#undo.defer(() => Deno.removeSignalListener("SIGWINCH", this.refresh));
    if (Deno.stdin.isTerminal()) this.#readKeys(onKey).catch(() => {/* The terminal has hung up. */});
    this.refresh();
  }

  readonly refresh = (): void => {
    if (this.#undo.disposed) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      // A terminal that has stopped reading misses frames, and does not collect them.
      if (this.#stdout.sent) return this.refresh();
      const size = terminalSize();
      const lines = this.#lines(size);
      const below = lines.length < size.rows ? "\r\n\x1b[J" : "";
      this.#stdout.send(`\x1b[H${lines.map((line) => `\x1b[K${line}`).join("\r\n")}${below}`);
    }, FRAME_MS);
  };

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
    this.#undo.dispose();
  }

  /** Ctrl-C comes as a key. So does Ctrl-Z, which would otherwise leave the shell on this screen. */
  async #readKeys(onKey: (key: string) => void): Promise<void> {
    const reader = Deno.stdin.readable.getReader();
    Deno.stdin.setRaw(true);
    this.#undo.defer(() => {
      try {
        Deno.stdin.setRaw(false);
      } catch { /* The terminal has hung up. */ }
      reader.cancel().catch(() => {});
    });
    const decoder = new TextDecoder();
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      for (const [key] of decoder.decode(read.value, { stream: true }).matchAll(KEYS)) onKey(key);
    }
  }
}
