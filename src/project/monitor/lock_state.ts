import { toAstuError } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import type { LockSettings } from "../config/model.ts";
import { describeHolder, type LockInfo, readLock } from "../lock/lock.ts";

export interface LockState {
  readonly state: "off" | "free" | "held" | "stale" | "unknown";
  /** For a person. It holds the host's text. */
  readonly text: string;
  readonly holder?: LockInfo;
}

/** A lock that cannot be read does not make its host seem down, or free. */
export async function lockState(session: Session, settings: LockSettings, signal: AbortSignal): Promise<LockState> {
  if (!settings.enabled) return { state: "off", text: "locking is off" };
  try {
    const holder = await readLock(session, settings, signal);
    if (!holder) return { state: "free", text: "free" };
    return { state: holder.stale ? "stale" : "held", text: `locked by ${describeHolder(holder)}`, holder };
  } catch (thrown) {
    const { code, message } = toAstuError(thrown);
    if (signal.aborted || code.startsWith("SSH_")) throw thrown;
    return { state: "unknown", text: `lock unknown: ${message}` };
  }
}
