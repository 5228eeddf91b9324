import type { StreamWriter } from "./stream_writer.ts";

/** The terminal itself, so that a question can be answered while stdin is a pipe. */
export class Prompt implements Disposable {
  readonly #tty: Deno.FsFile;
  readonly #stderr: StreamWriter;

  private constructor(tty: Deno.FsFile, stderr: StreamWriter) {
    this.#tty = tty;
    this.#stderr = stderr;
  }

  /** Nothing, where there is no terminal or the question would not be seen on it. */
  static open(stderr: StreamWriter): Prompt | undefined {
    if (!stderr.terminal) return undefined;
    try {
      return new Prompt(Deno.openSync("/dev/tty", { read: true }), stderr);
    } catch {
      return undefined;
    }
  }

  /** The line that was typed, trimmed. Ctrl-D gives an empty one. */
  async ask(question: string): Promise<string> {
    this.#stderr.write(question);
    const line = new Uint8Array(1024);
    const length = await this.#tty.read(line);
    if (length === null) this.#stderr.write("\n");
    return new TextDecoder().decode(line.subarray(0, length ?? 0)).trim();
  }

  [Symbol.dispose](): void {
    this.#tty.close();
  }
}
