import { startDeadline, within } from "../base/time/awake_clock.ts";
import type { Ending, Exit, Sink, Streams } from "./driver.ts";

/** How long a target has to show that no output is on its way, once its task is out of time. */
const CATCH_UP_MS = 3000;

/** How long it has to find another reader for the children's output. */
const HAND_OVER_MS = 5000;

/** What is to become of a command whose output is still open. */
export type Verdict =
  /** `code` is its exit code, where only its children are left. */
  | { readonly kind: "kill"; readonly code?: number }
  | { readonly kind: "leave"; readonly exit: Exit };

/** What a driver can do about the output of a command that has exited. */
export interface OpenOutput {
  /** Settles once all that the target had to send when it was called has arrived. */
  caughtUp?(): Promise<unknown>;
  /** Has something on the target go on reading it, so that the children may go on writing. */
  handOver?(): Promise<unknown>;
}

/** Tells a driver when to stop waiting for a command: at an abort, or once only its children hold its output open. */
export class CommandWatch implements Disposable {
  /** The streams to use in place of those that were given. */
  readonly io: Streams;
  readonly #verdict = Promise.withResolvers<Verdict>();
  readonly #ending?: Ending;
  readonly #signal: AbortSignal;
  #exit?: OpenOutput & { readonly code: number };
  #leaving = false;
  #chunks = 0;
  #pauses = 0;
  #disposed = false;
  #cancelQuiet?: () => void;

  constructor(io: Streams, signal: AbortSignal) {
    this.io = { ...io, stdout: this.#watched(io.stdout), stderr: this.#watched(io.stderr) };
    this.#ending = io.ending;
    this.#signal = signal;
    if (signal.aborted) this.#abort();
    else signal.addEventListener("abort", this.#abort);
  }

  get verdict(): Promise<Verdict> {
    return this.#verdict.promise;
  }

  exited(code: number, output: OpenOutput = {}): void {
    this.#exit = { ...output, code };
    this.#awaitQuiet();
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#cancelQuiet?.();
    this.#signal.removeEventListener("abort", this.#abort);
  }

  readonly #abort = async (): Promise<void> => {
    const exit = this.#exit;
    const spared = exit && this.#ending?.isOutOfTime() &&
      await within(CATCH_UP_MS, async () => (await exit.caughtUp?.(), true));
    if (spared) await this.#leave();
    else this.#verdict.resolve({ kind: "kill", ...(exit && { code: exit.code }) });
  };

  #watched(sink: Sink): Sink {
    return (chunk) => {
      const pause = sink(chunk);
      this.#chunks++;
      if (pause instanceof Promise) {
        const resume = (): void => (this.#pauses--, this.#awaitQuiet());
        this.#pauses++;
        pause.then(resume, resume);
      }
      this.#awaitQuiet();
      return pause;
    };
  }

  /** While a sink has paused, it is astu that keeps the output quiet. */
  #awaitQuiet(): void {
    if (!this.#exit || !this.#ending || this.#disposed) return;
    this.#cancelQuiet?.();
    if (this.#pauses > 0) return;
    this.#cancelQuiet = startDeadline(this.#ending.quietMs, async () => {
      const chunks = this.#chunks;
      await this.#exit!.caughtUp?.();
      if (chunks === this.#chunks) await this.#leave();
    });
  }

  async #leave(): Promise<void> {
    if (this.#leaving || this.#disposed) return;
    this.#leaving = true;
    const own = this.#exit!.handOver;
    const handOver = own && (this.#ending!.handOver ?? own);
    // If it fails, the children are no worse off than after `ssh`.
    if (handOver) await within(HAND_OVER_MS, () => handOver().catch(() => {}));
    this.#verdict.resolve({ kind: "leave", exit: { kind: "exited", code: this.#exit!.code, leftChild: true } });
  }
}
