import { startIdleTimer } from "../../base/time/timer.ts";
import type { RekeyLimit } from "../config/host_settings.ts";

/** Says when a connection's keys have carried enough, both ways together, or are old enough. */
export class RekeySchedule {
  readonly #limit: RekeyLimit;
  readonly #renew: () => void;
  #bytes = 0;
  #cancelTimer?: () => void;

  /** `renew` may be called again while its exchange is under way. */
  constructor(limit: RekeyLimit, renew: () => void) {
    this.#limit = limit;
    this.#renew = renew;
    this.restart(0);
  }

  /** For new keys, whichever side asked for them, that have carried `bytes` so far. */
  restart(bytes: number): void {
    this.stop();
    this.#bytes = bytes;
    this.#cancelTimer = startIdleTimer(this.#limit.intervalMs, this.#renew);
  }

  add(bytes: number): void {
    this.#bytes += bytes;
  }

  renewIfSpent(): void {
    if (this.#bytes >= this.#limit.bytes) this.#renew();
  }

  stop(): void {
    this.#cancelTimer?.();
  }
}
