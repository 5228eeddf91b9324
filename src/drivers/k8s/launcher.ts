import { Buffer } from "node:buffer";
import { abortable } from "../../base/abortable.ts";
import { Announcement } from "../../base/announcement.ts";
import { encodeScript } from "../../base/encode_script.ts";
import type { Streams } from "../driver.ts";
import { typedInput } from "../typed_input.ts";

const RUN = 'exec sh -c -- "$1"';
/** Turns lines back into bytes, up to an empty one. It uses only what every shell has built in. */
const UNFRAME = 'while IFS= read -r line && [ -n "$line" ]; do printf %b "$line"; done';
const DRAIN = "cat >/dev/null || while read -r line; do :; done";

/** Starts a command through a container's shell, which first says its process ID, since the API has no way to kill. */
export class Launcher {
  /** On stdout. */
  readonly begun = new Announcement();
  /** On stderr, and only where the command has stdin. */
  readonly ended = new Announcement();
  readonly words: readonly string[];
  readonly #io: Pick<Streams, "stdin" | "pty">;
  readonly #interactive: boolean;

  /** An `interactive` command's terminal keeps its usual modes. */
  constructor(command: string, io: Pick<Streams, "stdin" | "pty">, interactive = false) {
    this.#io = io;
    this.#interactive = interactive;
    const terminal = io.pty && !interactive ? "stty -echo -onlcr 2>/dev/null; " : "";
    const start = io.stdin && !io.pty ? this.#withStdin() : RUN;
    this.words = ["sh", "-c", terminal + this.begun.prefix + start, "sh", command];
  }

  /** What to write to the shell. Protocol v4 cannot end stdin, so there it goes as lines, with an empty one last. */
  async *input(canEnd: boolean): AsyncIterable<Uint8Array> {
    const { stdin, pty } = this.#io;
    if (this.#interactive) return yield* stdin!;
    if (pty) {
      // Until then the terminal would echo it.
      await this.begun.pid;
      return yield* typedInput(stdin);
    }
    yield Buffer.from(canEnd ? "plain\n" : "framed\n");
    for await (const chunk of this.#whileRunning(stdin!)) {
      if (chunk.length > 0) yield canEnd ? chunk : Buffer.from(`${encodeScript(chunk)}\n`);
    }
    if (!canEnd) yield Buffer.from("\n");
  }

  /**
   * containerd never reports the end of a command that leaves its stdin's pipe full. So the shell says when the
   * command is over, and reads what was already on its way. The command is sent before the protocol is agreed, so the
   * first line of stdin says how the rest will come.
   */
  #withStdin(): string {
    // The quotes keep the line out of what `ps` shows.
    const sayEnded = `{ ${this.ended.prefix.replace("-", "''-")}} >&3`;
    return `read -r astu_mode || exit 1; exec 3>&2 2>/dev/null; ` +
      `astu_run() { (${RUN} 2>&3 3>&-); astu_code=$?; ${sayEnded}; ${DRAIN}; exit $astu_code; }; ` +
      `[ "$astu_mode" = framed ] || astu_run "$1"; ${UNFRAME} | astu_run "$1"`;
  }

  async *#whileRunning(stdin: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    const over = new AbortController();
    void this.ended.pid.then(() => over.abort());
    const chunks = stdin[Symbol.asyncIterator]();
    try {
      for (let next; !(next = await abortable(chunks.next(), over.signal)).done;) yield next.value;
    } catch (error) {
      if (!over.signal.aborted) throw error;
    } finally {
      chunks.return?.().catch(() => {});
    }
  }
}
