import { AstuError } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import { lastLine, runHostScript } from "../host_script.ts";
import { type LockInfo, parseInfo } from "./info.ts";
import type { LockPlace } from "./scripts.ts";

export interface LockAnswer {
  readonly verdict?: string;
  readonly holder: LockInfo;
}

/** Runs one of the lock's scripts. */
export async function askLock(
  session: Session,
  place: LockPlace,
  script: string,
  signal: AbortSignal,
): Promise<LockAnswer> {
  const { code, fields, stderr } = await runHostScript(session, script, signal);
  if (code !== 0) {
    const denied = /permission denied|not permitted/i.test(stderr);
    throw new AstuError(
      denied ? "PERMISSION_DENIED" : "COMMAND_FAILED",
      `cannot change the lock: ${lastLine(stderr)}`,
      {
        suggestion: `Check that the account can write to ${place.dir} on the host, or set lock.dir.`,
      },
    );
  }
  const [verdict, ...holder] = fields.map(String);
  return { verdict, holder: parseInfo(holder) };
}
