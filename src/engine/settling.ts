import type { EndedBy } from "../store/records.ts";
import type { Settle } from "./settings.ts";
import { StabilityDetector } from "./stability_detector.ts";

/** Watches one command's output, from the moment that it is sent, and says when to end it. */
export class Settling implements Disposable {
  readonly #detector: StabilityDetector;
  readonly #over = new AbortController();
  #pauses = 0;

  constructor({ quietPeriod, maxWait }: Settle, end: (why: EndedBy) => void) {
    this.#detector = new StabilityDetector({ quietPeriodMs: quietPeriod, maxWaitMs: maxWait });
    this.#watch().then(end, () => {/* The command ended first. */});
  }

  /** Output arrived. While `paused` is pending, astu is what holds the output up, and that is not quiet. */
  heard(paused: void | Promise<void>): void {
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

  async #watch(): Promise<EndedBy> {
    while (true) {
      const why = await this.#detector.waitUntilStable(this.#over.signal);
      if (why === "max-wait" || this.#pauses === 0) return why;
      this.#detector.reset();
    }
  }
}
