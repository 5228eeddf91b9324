import { Buffer } from "node:buffer";
import { abortable } from "../../base/time/abortable.ts";
import { Announcement } from "../../base/shell/announcement.ts";
import { encodeScript } from "../../base/shell/encode_script.ts";
import type { Streams } from "../driver.ts";
import { typedInput } from "../typed_input.ts";

const RUN = 'exec sh -c -- "$1"';
/** Turns lines back into bytes, up to an empty one. It uses only what every shell has built in. */
const UNFRAME = 'while IFS= read -r line && [ -n "$line" ]; do printf %b "$line"; done';
const DRAIN = "cat >/dev/null || while read -r line; do :; done";

type LaunchedStreams = Pick<Streams, "stdin" | "pty" | "ending">;
type Stream = "stdout" | "stderr";

/**
 * Starts a command through a container's shell. That first says its process ID, since the API has no way to kill. It
 * then says the exit code, since the API holds that back for as long as a child keeps the output open.
 */
export class Launcher {
  /** On stdout. */
  readonly begun = new Announcement();
  readonly words: readonly string[];
  /** Settles behind the command's last byte, if at all. */
  readonly exitCode: Promise<number>;
  /** The streams that the exit code is said on. */
  readonly #ends: Partial<Record<Stream, Announcement>> = {};
  readonly #io: LaunchedStreams;
  readonly #interactive: boolean;

  /** An `interactive` command's terminal keeps its usual modes. */
  constructor(command: string, io: LaunchedStreams, interactive = false) {
    this.#io = io;
    this.#interactive = interactive;
    if (io.ending) this.#ends.stdout = new Announcement("$astu_code");
    if ((io.ending || io.stdin) && !io.pty) this.#ends.stderr = new Announcement("$astu_code");
    const { stdout, stderr } = this.#ends;
    this.exitCode = stdout ? Promise.all([stdout.pid, stderr?.pid]).then(([code]) => code) : new Promise(() => {});
    const terminal = io.pty && !interactive ? "stty -echo -onlcr 2>/dev/null; " : "";
    const start = stdout || stderr ? this.#watched() : RUN;
    this.words = ["sh", "-c", `${terminal}${this.begun.echo}; ${start}`, "sh", command];
  }

  /** What of this piece of output is the command's. */
  filter(chunk: Uint8Array, stream: Stream): Uint8Array {
    const output = stream === "stdout" ? this.begun.filter(chunk) : chunk;
    return this.#ends[stream]?.filter(output) ?? output;
  }

  /** What `filter` has held back. */
  rest(): [Stream, Uint8Array][] {
    return Object.entries(this.#ends).map(([name, end]): [Stream, Uint8Array] => [name as Stream, end.rest()])
      .filter(([, held]) => held.length > 0);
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
  #watched(): string {
    const { stdout, stderr } = this.#ends;
    // The quotes keep the line out of what `ps` shows.
    const say = (end?: Announcement): string => `${end?.echo.replace("-", "''-") ?? ":"}; `;
    const run = `(${RUN} 2>&3 3>&-); astu_code=$?; ${say(stdout)}{ ${say(stderr)}} >&3`;
    // It stays for a command that tidies up after SIGTERM, whose terminal and stdin would otherwise go.
    const setUp = "trap : TERM; exec 3>&2 2>/dev/null";
    if (!this.#io.stdin || this.#io.pty) return `${setUp}; ${run}; exit $astu_code`;
    return `read -r astu_mode || exit 1; ${setUp}; astu_run() { ${run}; ${DRAIN}; exit $astu_code; }; ` +
      `[ "$astu_mode" = framed ] || astu_run "$1"; (trap '' TERM; ${UNFRAME}) | { trap : TERM; astu_run "$1"; }`;
  }

  async *#whileRunning(stdin: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    const over = new AbortController();
    void this.#ends.stderr!.pid.then(() => over.abort());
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
