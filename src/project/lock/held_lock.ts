import { abortable } from "../../base/time/abortable.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { AstuError, toAstuError } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import type { Session } from "../../drivers/driver.ts";
import { askLock } from "./ask.ts";
import { describeHolder, type LockInfo } from "./info.ts";
import { type Claim, heartbeatScript, keeperLine, type LockPlace, releaseScript } from "./scripts.ts";

const BEATS_PER_LEASE = 3;
const RELEASE_PATIENCE_MS = 5000;

/** A lock that this process holds. Dispose of it before its session, on which it beats beside any other command. */
export class HeldLock implements AsyncDisposable {
  readonly #session: Session;
  readonly #place: LockPlace;
  readonly #claim: Claim;
  readonly #intervalMs: number;
  readonly #lost = new AbortController();
  readonly #over = new AbortController();
  /** Killing a heartbeat could take the user's command with it, so this waits until the lock is released. */
  readonly #abandon = new AbortController();
  /** When the last heartbeat that succeeded left. By the wall clock, which goes on while a laptop sleeps. */
  #provenAt: number;
  #beating?: Promise<void>;
  #releasing?: Promise<boolean>;

  constructor(session: Session, place: LockPlace, claim: Claim, askedAt: number) {
    this.#session = session;
    this.#place = place;
    this.#claim = claim;
    this.#intervalMs = claim.leaseMs / BEATS_PER_LEASE;
    this.#provenAt = askedAt;
    void this.#keep();
  }

  /** Aborts, with an `AstuError`, once the lock is or may be another's. Stop all work on the host then. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  /** To go before each of the user's commands, so that the lock lives as long as they do. */
  get keeper(): string {
    return keeperLine(this.#place, this.#claim);
  }

  /** Asks the host now, and throws if the lock is lost. */
  async check(): Promise<void> {
    if (!this.#isEnded) await this.#beat();
    this.lost.throwIfAborted();
  }

  /** Throws if the lock is lost. Call it before each step: after a pause it asks the host, and otherwise it is free. */
  async confirm(): Promise<void> {
    while (!this.#isEnded && Date.now() - this.#provenAt > 2 * this.#intervalMs) await this.#beat();
    this.lost.throwIfAborted();
  }

  /** Removes the lock unless it is another's by now. False if the host did not answer, and so it is left to go stale. */
  release(): Promise<boolean> {
    this.#over.abort();
    return this.#releasing ??= releaseClaim(this.#session, this.#place, this.#claim)
      .finally(() => this.#abandon.abort());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.release();
  }

  get #isEnded(): boolean {
    return this.#over.signal.aborted || this.lost.aborted;
  }

  async #keep(): Promise<void> {
    while (!this.#isEnded) {
      const due = this.#provenAt + this.#intervalMs - Date.now();
      await sleep(Math.min(Math.max(due, 0), this.#intervalMs), this.#over.signal);
      if (!this.#isEnded) await this.#beat();
    }
  }

  #beat(): Promise<void> {
    return this.#beating ??= this.#tryToProve().finally(() => this.#beating = undefined);
  }

  async #tryToProve(): Promise<void> {
    const sentAt = Date.now();
    const expiry = this.#provenAt + this.#claim.leaseMs;
    // After a pause the lease has run out already, and only the host knows whether anyone took the lock.
    const patience = AbortSignal.timeout(Math.ceil(Math.max(expiry - sentAt, this.#intervalMs)));
    try {
      const asking = askLock(
        this.#session,
        this.#place,
        heartbeatScript(this.#place, this.#claim),
        this.#abandon.signal,
      );
      const { verdict, holder } = await abortable(asking, patience);
      if (verdict === "held") this.#provenAt = sentAt;
      else this.#lose(taken(holder));
    } catch (error) {
      const pause = this.#intervalMs / 4;
      if (Date.now() + pause < expiry) return await sleep(pause, this.#over.signal);
      this.#lose(unproven(this.#claim, patience.aborted ? "the host did not answer" : toAstuError(error).message));
    }
  }

  #lose(reason: AstuError): void {
    if (!this.#over.signal.aborted) this.#lost.abort(reason);
  }
}

/** Whether the host confirmed that the claim holds nothing any more. */
export function releaseClaim(session: Session, place: LockPlace, claim: Claim): Promise<boolean> {
  return askLock(session, place, releaseScript(place, claim), AbortSignal.timeout(RELEASE_PATIENCE_MS))
    .then(() => true, () => false);
}

function taken(holder: LockInfo): AstuError {
  return new AstuError("LOCK_HELD", "lost the host's lock, which was removed or taken over", {
    suggestion: `${holder.user ? `It is now held by ${describeHolder(holder)}. ` : ""}Run it again.`,
  });
}

function unproven({ leaseMs }: Claim, cause: string): AstuError {
  return new AstuError(
    "LOCK_HELD",
    `lost the host's lock, with no heartbeat for ${formatDuration(leaseMs)}: ${cause}`,
    {
      suggestion: "Check the connection, and that the host's MaxSessions is at least 2.",
    },
  );
}
