import { awakeNow, startDeadline } from "../base/time/awake_clock.ts";
import { formatDuration } from "../base/time/duration.ts";
import { AstuError } from "../base/error.ts";
import type { StopReason } from "./outcome.ts";
import type { Settle } from "./settings.ts";
import { StabilityDetector } from "./stability_detector.ts";

/** Watches one command's output, from the moment that it is sent, and says when to end it. */
export class Settling implements Disposable {
  readonly #detector: StabilityDetector;
  readonly #over = new AbortController();
  readonly #maxWait: number;
  #pauses = 0;
  #silent = true;

  constructor({ quietPeriod, maxWait }: Settle, end: (why: StopReason) => void) {
    const clock = { now: awakeNow, after: startDeadline };
    this.#detector = new StabilityDetector({ quietPeriodMs: quietPeriod, maxWaitMs: maxWait, clock });
    this.#maxWait = maxWait;
    this.#watch().then(end, () => {/* The command ended first. */});
  }

  /** Output arrived. While `paused` is pending, astu is what holds the output up, and that is not quiet. */
  heard(paused: void | Promise<void>): void {
    this.#silent = false;
    this.#detector.recordChange();
    if (!paused) return;
    this.#pauses++;
    paused.finally(() => {
      this.#pauses--;
      this.#detector.reset();
    });
  }

  [Symbol.dispose](): void {
    this.#over.abort();
  }

  /** A command that has said nothing has no answer that could have settled, and may be in the middle of its work. */
  async #watch(): Promise<StopReason> {
    while (true) {
      const why = await this.#detector.waitUntilStable(this.#over.signal);
      if (this.#silent && why === "max-wait") {
        return new AstuError("TIMEOUT", `timed out after ${formatDuration(this.#maxWait)} with no output`, {
          suggestion: "Allow more time with --wait-stable-max-wait; 0 is no limit.",
        });
      }
      if (why === "max-wait" || (this.#pauses === 0 && !this.#silent)) return why;
      this.#detector.reset();
    }
  }
}
