import { awakeNow, startDeadline } from "../../../base/time/awake_clock.ts";
import { formatDuration } from "../../../base/time/duration.ts";
import { AstuError } from "../../../base/error.ts";

/** The connect timeout and the caller's signal, as one signal, on a clock that stops while a task waits in a queue. */
export class ConnectDeadline implements Disposable {
  /** What is being waited for, to finish "timed out ...". */
  activity = "connecting";
  readonly #controller = new AbortController();
  readonly #outer: AbortSignal;
  #limitMs: number;
  readonly #peer: string;
  #expiresAt = Infinity;
  #cancelTimer?: () => void;
  #disposed = false;

  /** A limit of 0 is none. */
  constructor(limitMs: number, outer: AbortSignal, peer: string) {
    outer.throwIfAborted();
    outer.addEventListener("abort", this.#forward);
    this.#outer = outer;
    this.#limitMs = limitMs;
    this.#peer = peer;
    this.#arm(limitMs || Infinity);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Starts the clock afresh, with another limit. */
  restart(limitMs: number): void {
    if (this.#disposed) return;
    this.#cancelTimer?.();
    this.#limitMs = limitMs;
    this.#expiresAt = Infinity;
    this.#arm(limitMs || Infinity);
  }

  /** Awaits `turn` with the clock stopped. */
  async excluding<T>(turn: Promise<T>): Promise<T> {
    const remainingMs = this.#expiresAt - awakeNow();
    this.#cancelTimer?.();
    try {
      return await turn;
    } finally {
      if (!this.#disposed) this.#arm(remainingMs);
    }
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#cancelTimer?.();
    this.#outer.removeEventListener("abort", this.#forward);
  }

  readonly #forward = (): void => this.#controller.abort(this.#outer.reason);

  #arm(milliseconds: number): void {
    if (milliseconds === Infinity) return;
    this.#expiresAt = awakeNow() + milliseconds;
    this.#cancelTimer = startDeadline(Math.max(milliseconds, 0), () => {
      const suggestion = `Check that ${this.#peer} is up and runs an SSH server, ` +
        `or allow more than ${formatDuration(this.#limitMs)} with --connect-timeout.`;
      this.#controller.abort(new AstuError("SSH_TIMEOUT", `timed out ${this.activity}`, { suggestion }));
    });
  }
}
