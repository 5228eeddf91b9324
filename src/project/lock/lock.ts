import { hostname } from "node:os";
import { localUser } from "../../base/local_user.ts";
import { startTimer } from "../../base/time/timer.ts";
import type { Session } from "../../drivers/driver.ts";
import { askLock } from "./ask.ts";
import { HeldLock, releaseClaim } from "./held_lock.ts";
import { formatInfo, type LockHolder, type LockInfo } from "./info.ts";
import { acquireScript, type LockPlace, readLockScript, removeScript } from "./scripts.ts";

export type { HeldLock, LockHolder, LockInfo };
export { describeHolder } from "./info.ts";

/** Three of rr's heartbeats. */
const LONGEST_LEASE_MS = 90_000;
const SHORTEST_LEASE_MS = 3000;
/** A script that is killed halfway could leave a lock with no info.json, which never goes stale. */
const GRACE_MS = 2000;

/** This process, as info.json names it. */
export function thisHolder(env: Readonly<Record<string, string>>, command?: string): LockHolder {
  return { user: localUser(env), hostname: hostname(), pid: Deno.pid, command };
}

/** Takes the host's lock if it is free or stale, without waiting. */
export async function tryLock(
  session: Session,
  settings: LockPlace,
  holder: LockHolder,
  signal: AbortSignal,
): Promise<{ readonly held: HeldLock } | { readonly busy: LockInfo }> {
  signal.throwIfAborted();
  const leaseMs = Math.min(Math.max(settings.staleMs || Infinity, SHORTEST_LEASE_MS), LONGEST_LEASE_MS);
  const claim = { token: crypto.randomUUID(), leaseMs };
  const askedAt = new Date();
  const script = acquireScript(settings, claim, formatInfo(holder, askedAt));
  const giveUp = new AbortController();
  let cancelGrace: (() => void) | undefined;
  const startGrace = (): void => void (cancelGrace = startTimer(GRACE_MS, () => giveUp.abort(signal.reason)));
  signal.addEventListener("abort", startGrace);
  try {
    const answer = await askLock(session, settings, script, giveUp.signal);
    signal.throwIfAborted();
    if (answer.verdict !== "held") return { busy: answer.holder };
    return { held: new HeldLock(session, settings, claim, askedAt.getTime()) };
  } catch (error) {
    await releaseClaim(session, settings, claim);
    throw error;
  } finally {
    signal.removeEventListener("abort", startGrace);
    cancelGrace?.();
  }
}

/** Who holds the host's lock, if anyone does. */
export async function readLock(
  session: Session,
  settings: LockPlace,
  signal: AbortSignal,
): Promise<LockInfo | undefined> {
  const { verdict, holder } = await askLock(session, settings, readLockScript(settings), signal);
  return verdict === "free" ? undefined : holder;
}

/** Whether its holder still shows signs of life. Under `stale: 0` no lock is stale, however long it is silent. */
export function isBeating({ stale, silentMs = Infinity }: LockInfo): boolean {
  return !stale && silentMs <= LONGEST_LEASE_MS;
}

/** Removes the host's lock, whoever holds it, and says who did. A run of astu that held it is stopped. */
export async function forceUnlock(
  session: Session,
  settings: LockPlace,
  signal: AbortSignal,
): Promise<LockInfo | undefined> {
  const { verdict, holder } = await askLock(session, settings, removeScript(settings), signal);
  return verdict === "free" ? undefined : holder;
}
