import { awakeNow, startDeadline } from "../base/time/awake_clock.ts";

/** A timeout whose clock stands still while its task waits in a queue, and while astu is stopped. */
export class Deadline implements Disposable {
  readonly #expire: () => void;
  readonly #whole: number;
  #left: number;
  #since = 0;
  #pauses = 0;
  #cancel?: () => void;

  /** A timeout of 0 never expires. */
  constructor(milliseconds: number, expire: () => void) {
    this.#left = this.#whole = milliseconds || Infinity;
    this.#expire = expire;
    this.#resume();
  }

  async pausedFor<T>(waiting: Promise<T>): Promise<T> {
    if (this.#pauses++ === 0) {
      this.#cancel?.();
      this.#left -= awakeNow() - this.#since;
    }
    try {
      return await waiting;
    } finally {
      if (--this.#pauses === 0) this.#resume();
    }
  }

  /** Gives it all its time again. */
  restart(): void {
    if (this.#left === Infinity) return;
    this.#cancel?.();
    this.#left = this.#whole;
    if (this.#pauses === 0) this.#resume();
  }

  [Symbol.dispose](): void {
    this.#cancel?.();
    this.#left = Infinity;
  }

  #resume(): void {
    this.#since = awakeNow();
    if (this.#left !== Infinity) this.#cancel = startDeadline(Math.max(this.#left, 0), this.#expire);
  }
}
