import type { StreamWriter } from "./stream_writer.ts";

/** The terminal itself, so that a question can be answered while stdin is a pipe. */
export class TerminalPrompt implements Disposable {
  readonly #tty: Deno.FsFile;
  readonly #stderr: StreamWriter;
  /** Whether Ctrl-D has stood for an answer. */
  ended = false;

  private constructor(tty: Deno.FsFile, stderr: StreamWriter) {
    this.#tty = tty;
    this.#stderr = stderr;
  }

  /** Nothing, where there is no terminal or the question would not be seen on it. */
  static open(stderr: StreamWriter): TerminalPrompt | undefined {
    if (!stderr.terminal) return undefined;
    try {
      return new TerminalPrompt(Deno.openSync("/dev/tty", { read: true }), stderr);
    } catch {
      return undefined;
    }
  }

  /** The line that was typed, trimmed. Ctrl-D gives an empty one. */
  async ask(question: string): Promise<string> {
    this.discardTypedAhead();
    this.#stderr.write(question);
    const line = new Uint8Array(1024);
    const length = await this.#tty.read(line);
    if (length === null) this.#stderr.write("\n");
    this.ended ||= length === null;
    return new TextDecoder().decode(line.subarray(0, length ?? 0)).trim();
  }

  /** The line as it was typed, shown only with `echo`. An abort gives an empty one, and restores the terminal. */
  async askSecret(question: string, echo: boolean, signal: AbortSignal): Promise<string> {
    const aborted = Promise.withResolvers<null>();
    const abort = (): void => aborted.resolve(null);
    signal.addEventListener("abort", abort);
    this.discardTypedAhead();
    // With cbreak, Ctrl-C is still a signal.
    this.#tty.setRaw(true, { cbreak: true });
    this.#stderr.write(question);
    try {
      const decoder = new TextDecoder();
      const typed: string[] = [];
      for (const byte = new Uint8Array(1); await Promise.race([this.#tty.read(byte), aborted.promise]);) {
        const char = decoder.decode(byte, { stream: true });
        if ("\r\n\x04".includes(char) && char !== "") return typed.join("");
        const erased = char === "\x15"
          ? typed.splice(0)
          : char === "\x7f" || char === "\b"
          ? typed.splice(-1)
          : undefined;
        if (!erased && char !== "") typed.push(char);
        if (echo) this.#stderr.write(erased ? "\b \b".repeat(erased.length) : char);
      }
      return "";
    } finally {
      signal.removeEventListener("abort", abort);
      restore(this.#tty);
      this.#stderr.write("\n");
    }
  }

  [Symbol.dispose](): void {
    this.#tty.close();
  }

  /** What was typed or pasted before a question is no answer to it. Deno has no tcflush, so it is read and dropped. */
  discardTypedAhead(): void {
    // deno-lint-ignore no-process-global
    const { closeSync, constants, openSync, readSync } = process.getBuiltinModule("node:fs");
    const waiting = openSync("/dev/tty", constants.O_RDONLY | constants.O_NONBLOCK);
    // Otherwise the terminal would hold back a line that has no Enter yet.
    this.#tty.setRaw(true, { cbreak: true });
    try {
      while (readSync(waiting, new Uint8Array(4096)) > 0);
    } catch (error) {
      if ((error as { code?: string }).code !== "EAGAIN") throw error;
    } finally {
      restore(this.#tty);
      closeSync(waiting);
    }
  }
}

function restore(tty: Deno.FsFile): void {
  try {
    tty.setRaw(false);
  } catch { /* The terminal has hung up. Deno restores it at exit in any case. */ }
}

export function isYes(answer: string): boolean {
  return /^y(es)?$/i.test(answer);
}
