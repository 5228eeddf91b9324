import { AstuError, systemReason, toAstuError } from "../../../base/error.ts";
import { startTimer } from "../../../base/time/timer.ts";
import { closedByHost, connectionFailure, printableReply } from "../failures.ts";
import type { ByteStream } from "./greeting.ts";

/** How long the command has to tidy up after itself, or to finish its last words. */
const GRACE_MS = 300;
const KEPT_STDERR = 200;

/** A ProxyCommand's stdin and stdout, as a connection. */
export class ProxyCommand implements ByteStream {
  /** Settles once the command has gone. */
  readonly ended: Promise<Deno.CommandStatus>;
  readonly #child: Deno.ChildProcess;
  readonly #stdin: WritableStreamDefaultWriter<Uint8Array>;
  readonly #stdout: ReadableStreamDefaultReader<Uint8Array>;
  readonly #stderr: ReadableStreamDefaultReader<Uint8Array>;
  readonly #stderrRead: Promise<void>;
  readonly #peer: string;
  #unread: Uint8Array = new Uint8Array();
  #said = "";
  #closed = false;
  #gone = false;

  constructor(command: string, shell: string, peer: string) {
    try {
      // A group of its own keeps the first Ctrl-C from cutting the tasks that are to finish.
      const streams = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
      this.#child = new Deno.Command(shell, { args: ["-c", `exec ${command}`], detached: true, ...streams }).spawn();
    } catch (cause) {
      if (cause instanceof Deno.errors.NotCapable) {
        const suggestion = `Add --allow-run=${shell}.`;
        throw new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow a ProxyCommand", {
          suggestion,
          cause,
        });
      }
      throw connectionFailure(
        "cannot start the ProxyCommand",
        `Check $SHELL, ${shell}: ${systemReason(cause)}.`,
        cause,
      );
    }
    this.#peer = peer;
    this.#stdin = this.#child.stdin.getWriter();
    this.#stdout = this.#child.stdout.getReader();
    this.#stderr = this.#child.stderr.getReader();
    this.#stderrRead = this.#readStderr();
    this.ended = this.#child.status.finally(() => {
      this.kill();
      this.#gone = true;
    });
  }

  /** The end of its stderr as a sentence, or nothing. */
  get lastWords(): string {
    const said = printableReply(this.#said.trim().replace(/\s+/g, " "));
    return said && `The ProxyCommand said: "${said}".`;
  }

  async read(into: Uint8Array): Promise<number | null> {
    if (this.#unread.length === 0) {
      const { value } = await this.#stdout.read();
      if (!value && this.#closed) return null;
      if (!value) throw await this.#failure();
      this.#unread = value;
    }
    const part = this.#unread.subarray(0, into.length);
    into.set(part);
    this.#unread = this.#unread.subarray(part.length);
    return part.length;
  }

  async write(bytes: Uint8Array): Promise<number> {
    await this.#stdin.write(bytes);
    return bytes.length;
  }

  unref(): void {
    this.#child.unref();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    for (const end of [this.#stdin.close(), this.#stdout.cancel(), this.#stderr.cancel()]) end.catch(() => {});
    this.kill("SIGHUP");
    this.ended.then(startTimer(GRACE_MS, () => this.kill()));
  }

  /** Signals whatever it has started too. */
  kill(signal: Deno.Signal = "SIGKILL"): void {
    if (this.#gone) return;
    try {
      Deno.kill(-this.#child.pid, signal);
    } catch {
      try {
        // Signalling a group needs an unscoped --allow-run.
        this.#child.kill(signal);
      } catch { /* It has ended. */ }
    }
  }

  async #readStderr(): Promise<void> {
    const decoder = new TextDecoder();
    for (let read; !(read = await this.#stderr.read()).done;) {
      this.#said = (this.#said + decoder.decode(read.value, { stream: true })).slice(-KEPT_STDERR);
    }
  }

  async #failure(): Promise<AstuError> {
    const late = Promise.withResolvers<undefined>();
    const cancel = startTimer(GRACE_MS, () => late.resolve(undefined));
    const status = await Promise.race([this.#stderrRead.then(() => this.ended), late.promise]).finally(cancel);
    const { message, suggestion } = toAstuError(closedByHost(this.#peer));
    return status?.success === false
      ? connectionFailure(
        "the ProxyCommand failed",
        `${this.lastWords} It exited with ${status.code}. Try it by hand.`.trim(),
      )
      : connectionFailure(message, `${this.lastWords} ${suggestion}`.trim());
  }
}
