const MOST_BYTES = 128 << 20;

/** Writes that wait, in order, while a slow reader such as a pager would keep other processes waiting too. */
export class Deferral {
  #isNeeded?: () => boolean;
  #writes: (() => void)[] = [];
  #bytes = 0;

  during(isNeeded: () => boolean): void {
    this.#isNeeded = isNeeded;
  }

  /** Runs a write of this size, now or later. */
  run(bytes: number, write: () => void): void {
    if (this.#isNeeded?.() && (this.#bytes += bytes) <= MOST_BYTES) return void this.#writes.push(write);
    this.#release();
    write();
  }

  end(): void {
    this.#isNeeded = undefined;
    this.#release();
  }

  #release(): void {
    if (this.#writes.length > 0) { for (const write of this.#writes.splice(0)) write(); }
  }
}
