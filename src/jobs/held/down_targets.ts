import { AstuError } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import type { Driver, Phases } from "../../drivers/driver.ts";
import { PASSING } from "../../engine/retry.ts";
import type { Actionable } from "../../targets/target.ts";

/** A failure that comes sooner than this holds nobody up. */
const SLOW_MS = 2500;
const PAUSE_MS = 1000;
/** The limit of a try, where the job has no connect timeout. */
const LONGEST_TRY_MS = 120_000;
/** A target that no job has asked for in this long is left in peace, and its next task tries for itself. */
const FORGET_MS = 30 * 60_000;
/** Tries at once are at most this share of the open files, as each may take several. */
const FILES_FOR_A_TRY = 32;
const MOST_TRIES = 256;

/** One job's way to its targets. */
export interface JobReach {
  /** Equal where a try for one target says how one for the other would go. */
  keyOf(target: Actionable): string;
  /** Another driver like the job's, which asks nobody anything, for so many tasks at once. */
  reopen(targets: readonly Actionable[], atOnce: number): Promise<Driver>;
}

interface Outage {
  readonly key: string;
  readonly target: Actionable;
  /** Of the job that met it. */
  readonly reach: JobReach;
  readonly error: AstuError;
  askedAt: number;
}

const UNWATCHED: Phases = { enter() {}, queue: (turn) => turn };

/** The targets that were slow to fail. They fail later jobs' tasks at once, and are tried again in the background. */
export class DownTargets implements AsyncDisposable {
  readonly #outages = new Map<string, Outage>();
  readonly #loops = new Map<JobReach, Promise<void>>();
  readonly #disposed = new AbortController();
  readonly #atOnce: number;

  constructor(files: number) {
    this.#atOnce = Math.min(Math.ceil(files / FILES_FOR_A_TRY), MOST_TRIES);
  }

  /** A job's driver, but for the targets that are down. A ping asks for the truth, and so always goes out. */
  guard(driver: Driver, reach: JobReach): Driver {
    return {
      ping: (...given) => driver.ping(...given),
      [Symbol.asyncDispose]: () => driver[Symbol.asyncDispose](),
      open: async (target, phases, signal, options) => {
        const known = this.#outages.size > 0 ? this.#outages.get(reach.keyOf(target)) : undefined;
        // A job's own retries are meant to wait.
        if (known && known.reach !== reach) {
          known.askedAt = performance.now();
          phases.enter("connect");
          throw known.error;
        }
        const startedAt = performance.now();
        try {
          const session = await driver.open(target, phases, signal, options);
          if (known) this.#outages.delete(known.key);
          return session;
        } catch (error) {
          if (isSlowFailure(error, startedAt)) this.#note(target, reach, error);
          throw error;
        }
      },
    };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#disposed.abort();
    await Promise.all(this.#loops.values());
  }

  #note(target: Actionable, reach: JobReach, error: AstuError): void {
    const key = reach.keyOf(target);
    this.#outages.set(key, { key, target, reach, error, askedAt: performance.now() });
    if (!this.#loops.has(reach)) this.#loops.set(reach, this.#keepTrying(reach));
  }

  async #keepTrying(reach: JobReach): Promise<void> {
    const { signal } = this.#disposed;
    for (;;) {
      await sleep(PAUSE_MS, signal);
      const own = [...this.#outages.values()].filter((outage) => outage.reach === reach);
      if (signal.aborted || own.length === 0) return void this.#loops.delete(reach);
      try {
        const atOnce = Math.min(this.#atOnce, own.length);
        await using driver = await reach.reopen(own.map(({ target }) => target), atOnce);
        const waiting = own.values();
        await Promise.all(Array.from({ length: atOnce }, async () => {
          for (const outage of waiting) if (!await this.#isStillDown(outage, driver)) this.#outages.delete(outage.key);
        }));
      } catch {
        // The next job meets the same refusal, and has someone to tell.
        for (const { key } of own) this.#outages.delete(key);
      }
    }
  }

  async #isStillDown({ target, askedAt }: Outage, driver: Driver): Promise<boolean> {
    const startedAt = performance.now();
    if (this.#disposed.signal.aborted || startedAt - askedAt > FORGET_MS) return false;
    const late = AbortSignal.timeout(LONGEST_TRY_MS);
    try {
      await using _session = await driver.open(target, UNWATCHED, AbortSignal.any([this.#disposed.signal, late]));
      return false;
    } catch (error) {
      return late.aborted || isSlowFailure(error, startedAt);
    }
  }
}

function isSlowFailure(error: unknown, startedAt: number): error is AstuError {
  return error instanceof AstuError && PASSING.has(error.code) &&
    (error.code === "SSH_TIMEOUT" || performance.now() - startedAt >= SLOW_MS);
}
