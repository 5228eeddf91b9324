import { AstuError } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import { isOutOfSpace } from "../database.ts";
import { releaseReserve } from "./room.ts";
import type { Store } from "../store.ts";

/** A step of size 1 changes about 256 KiB. At this size a running job still never waits long for the write lock. */
const LARGEST = 64;
const SIZE_WITHOUT_SPACE = 16;

/** Runs the transactions of `gc`. Each needs room for the pages that it changes, so on a full disk they get smaller. */
export class GcSteps {
  readonly #store: Store;
  readonly #signal?: AbortSignal;
  #size = LARGEST;
  #tight = false;

  constructor(store: Store, signal?: AbortSignal) {
    this.#store = store;
    this.#signal = signal;
  }

  /** Whether the disk has been found full. */
  get tight(): boolean {
    return this.#tight;
  }

  /** Runs one step, which may be rolled back and run again at another size. */
  async once<T>(step: (size: number) => T): Promise<T> {
    const { database, folder } = this.#store;
    await sleep(0);
    if (this.#signal?.aborted) {
      throw new AstuError("CANCELED", "gc was interrupted", { suggestion: "Run it again to finish what it began." });
    }
    while (true) {
      try {
        if (this.#tight) database.shrinkLog();
        const result = database.transaction(() => step(this.#size));
        this.#size = Math.min(this.#size * 2, LARGEST);
        return result;
      } catch (error) {
        if (!isOutOfSpace(error)) throw error;
        // There was no reserve, or what filled the disk has taken that too.
        if (this.#tight && this.#size === 1) {
          return database.withoutSpace(() => database.transaction(() => step(SIZE_WITHOUT_SPACE)));
        }
        releaseReserve(folder);
        this.#tight = true;
        this.#size = Math.ceil(this.#size / 4);
      }
    }
  }

  /** Runs a step until it says that it changed nothing. */
  async repeat(step: (size: number) => number): Promise<void> {
    while (await this.once(step) > 0);
  }
}
