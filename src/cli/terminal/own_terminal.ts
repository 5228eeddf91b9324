import { AstuError } from "../../base/error.ts";
import type { Terminal, TerminalSize } from "../../drivers/driver.ts";
import { ScreenModes } from "../../views/terminal/screen_modes.ts";
import { type StreamWriter, terminalSize } from "../../views/terminal/stream_writer.ts";

const [RETURN, LINE_FEED, TILDE, DOT] = [0x0d, 0x0a, 0x7e, 0x2e];
/** What the terminal says by itself, of its cursor or focus. BusyBox's shell asks at each prompt. */
// deno-lint-ignore no-control-regex
const REPORTS = /^(\x1b\[(\d+;\d+R|[IO]))+$/;

/** The terminal that astu runs at, lent to a shell. Disposal leaves it as it was found. */
export class OwnTerminal implements Terminal, Disposable {
  readonly term: string;
  readonly #stdout: StreamWriter;
  readonly #keys: () => AsyncIterable<Uint8Array>;
  readonly #found = stty("-g");
  readonly #modes = new ScreenModes();
  readonly #undo = new DisposableStack();

  constructor(stdout: StreamWriter, term: string | undefined, keys?: () => AsyncIterable<Uint8Array>) {
    this.#keys = keys ?? (() => Deno.stdin.readable);
    this.#stdout = stdout;
    this.term = term || "vt100";
    // A fault in astu exits without unwinding.
    addEventListener("unload", () => this[Symbol.dispose]());
  }

  size(): TerminalSize {
    return terminalSize();
  }

  onResize(listener: (size: TerminalSize) => void): void {
    const resized = (): void => listener(this.size());
    Deno.addSignalListener("SIGWINCH", resized);
    this.#undo.defer(() => Deno.removeSignalListener("SIGWINCH", resized));
    resized();
  }

  takeKeys(): AsyncIterable<Uint8Array> {
    // Deno's raw mode goes on turning each line feed into a new line, which garbles full-screen programs.
    stty("raw", "-echo", "-iexten");
    return untilEscape(this.#keys());
  }

  readonly show = (chunk: Uint8Array): void | Promise<void> => {
    this.#modes.see(chunk);
    return this.#stdout.send(chunk);
  };

  [Symbol.dispose](): void {
    if (this.#undo.disposed) return;
    this.#undo.dispose();
    try {
      stty(this.#found);
    } catch { /* The terminal has hung up. */ }
    this.#stdout.write(this.#modes.undoing());
  }
}

/** As in `ssh`, `~.` at the start of a line breaks off, and `~~` is one tilde. */
async function* untilEscape(keys: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let state: "start" | "tilde" | "within" = "start";
  for await (const chunk of keys) {
    if (REPORTS.test(new TextDecoder().decode(chunk))) {
      yield chunk;
      continue;
    }
    const passed: number[] = [];
    for (const key of chunk) {
      if (state === "start" && key === TILDE) {
        state = "tilde";
        continue;
      }
      if (state === "tilde" && key === DOT) {
        yield Uint8Array.from(passed);
        throw new AstuError("CANCELED", "you broke off with ~.");
      }
      if (state === "tilde" && key !== TILDE) passed.push(TILDE);
      passed.push(key);
      state = key === RETURN || key === LINE_FEED ? "start" : "within";
    }
    yield Uint8Array.from(passed);
  }
  throw new AstuError("CANCELED", "the terminal hung up");
}

function stty(...args: string[]): string {
  const failure = (cause: unknown): AstuError =>
    new AstuError("DEPENDENCY_MISSING", "stty cannot set up the terminal", {
      suggestion: "Check that stty is on PATH, and that 'stty -g' works here.",
      cause,
    });
  let result: Deno.CommandOutput;
  try {
    result = new Deno.Command("stty", { args, stdin: "inherit" }).outputSync();
  } catch (cause) {
    throw failure(cause);
  }
  if (!result.success) throw failure(result.code);
  return new TextDecoder().decode(result.stdout).trim();
}
