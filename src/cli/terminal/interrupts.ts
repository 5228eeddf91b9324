import { AstuError } from "../../base/error.ts";
import { ExitCode } from "../exit_code.ts";

/** `deno task` and npm pass on a Ctrl-C that the terminal has already sent, and `timeout` signals twice too. */
const ECHO_MS = { direct: 50, underTaskRunner: 400 };

/**
 * What signals mean to a job. The first Ctrl-C or SIGHUP drains it, the second Ctrl-C or SIGTERM kills it, and one more
 * Ctrl-C leaves its commands no time to tidy up.
 */
export class Interrupts implements Disposable {
  readonly #drain = new AbortController();
  readonly #kill = new AbortController();
  readonly #hurry = new AbortController();
  readonly #listening: [Deno.Signal, () => void][] = [];
  #exitCode: ExitCode = ExitCode.Ok;

  get drain(): AbortSignal {
    return this.#drain.signal;
  }

  get kill(): AbortSignal {
    return this.#kill.signal;
  }

  get hurry(): AbortSignal {
    return this.#hurry.signal;
  }

  /** 0 until a signal has come. */
  get exitCode(): ExitCode {
    return this.#exitCode;
  }

  /** Takes over the signals. Under `nohup`, SIGHUP stays ignored. */
  listen({ underTaskRunner, ignoresHangup }: { underTaskRunner: boolean; ignoresHangup: boolean }): this {
    let pressedAt = -Infinity;
    this.#on("SIGINT", ExitCode.Interrupted, () => {
      if (performance.now() - pressedAt <= (underTaskRunner ? ECHO_MS.underTaskRunner : ECHO_MS.direct)) return;
      pressedAt = performance.now();
      if (this.drain.aborted) (this.kill.aborted ? this.#hurry : this.#kill).abort();
    });
    this.#on("SIGTERM", ExitCode.Terminated, () => this.#kill.abort());
    // Once Deno listens for any signal, it dies of this one even where it was ignored before.
    if (ignoresHangup) Deno.addSignalListener("SIGHUP", () => {});
    // A terminal that closes may send it twice, so it never counts as a second Ctrl-C.
    else this.#on("SIGHUP", ExitCode.Terminated, () => {});
    return this;
  }

  /** Makes the first Ctrl-C kill, for work that would never end by itself. */
  skipDraining(): void {
    this.drain.addEventListener("abort", () => this.#kill.abort());
  }

  /** The result of work that precedes a job, unless a signal comes first. */
  async unlessInterrupted<T>(work: Promise<T>): Promise<T> {
    const interrupted = Promise.withResolvers<never>();
    const reject = (): void => interrupted.reject(new AstuError("CANCELED", "interrupted before anything ran"));
    if (this.drain.aborted) reject();
    this.drain.addEventListener("abort", reject);
    try {
      return await Promise.race([interrupted.promise, work]);
    } finally {
      this.drain.removeEventListener("abort", reject);
    }
  }

  [Symbol.dispose](): void {
    for (const [signal, listener] of this.#listening.splice(0)) Deno.removeSignalListener(signal, listener);
  }

  #on(signal: Deno.Signal, code: ExitCode, react: () => void): void {
    const listener = (): void => {
      if (code > this.#exitCode) this.#exitCode = code;
      react();
      this.#drain.abort();
    };
    Deno.addSignalListener(signal, listener);
    this.#listening.push([signal, listener]);
  }
}
