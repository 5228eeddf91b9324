import { formatDuration } from "../base/time/duration.ts";
import type { AstuError, Failure } from "../base/error.ts";
import { stepError } from "./step_error.ts";

/** What `apt upgrade` does: it installs new dependencies, such as a kernel, and removes nothing. */
export const UPGRADE = "upgrade --with-new-pkgs";

/** Turns off each program that may ask a question. Left to itself, needrestart could restart the upgrade's own unit. */
export const NO_PROMPTS = "export DEBIAN_FRONTEND=noninteractive APT_LISTCHANGES_FRONTEND=none " +
  "APT_LISTBUGS_FRONTEND=none NEEDRESTART_MODE=l UCF_FORCE_CONFFOLD=1";

const LOCKED = "^E: Could not get lock";

/**
 * Shell code that runs `attempt`, which sets `$code` and `$said`, and again for as long as a lock is in its way.
 * DPkg::Lock::Timeout would not do: old apt lacks it, and it covers neither the lists nor the archives.
 */
export function whileLocked(attempt: string, lockTimeout: number): string {
  return `until=$(($(date +%s) + ${Math.ceil(lockTimeout / 1000)})) pause=0
while :; do
  ${attempt}
  [ $code != 0 ] && printf '%s\\n' "$said" | tail -n 4 | grep -q '${LOCKED}' || break
  left=$((until - $(date +%s)))
  [ $left -gt 0 ] || break
  pause=$((pause < 10 ? pause + 1 : 10))
  sleep $((pause < left ? pause : left))
done`;
}

/** The error for a run of apt-get that failed: `failure`, unless it only gave up on a lock. */
export function aptError(failure: Failure, exitcode: number, transcript: string, lockTimeout = 0): AstuError {
  const lines = transcript.trimEnd().split(/\r*\n/);
  const lock = lines.slice(-4).find((line) => new RegExp(LOCKED).test(line));
  if (lock === undefined) return stepError(failure, { exitcode, detail: complaint(lines) });
  return stepError({
    code: "LOCK_HELD",
    message: `another program still held the package lock after ${formatDuration(lockTimeout)}`,
    suggestion: "Let it finish, or wait longer with --lock-timeout. Do not delete the lock's file.",
  }, { exitcode, detail: lock });
}

/** The lines that best say why. dpkg gives the cause on the line after the package's name. */
function complaint(lines: readonly string[]): string | undefined {
  const dpkg = lines.findIndex((line) => line.startsWith("dpkg: error"));
  if (dpkg >= 0) return lines.slice(dpkg, dpkg + 2).map((line) => line.trim()).join(" ");
  return lines.findLast((line) => /^[EW]: Failed to fetch/.test(line)) ??
    lines.findLast((line) => line.startsWith("E: ")) ?? (lines.at(-1) || undefined);
}
