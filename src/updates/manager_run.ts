import type { AstuError, Failure } from "../base/error.ts";
import { formatDuration } from "../base/time/duration.ts";
import type { HostShell, ShellAnswer } from "./host_shell.ts";
import type { HostPackageManager } from "./managers/manager.ts";
import { stepError } from "./step_error.ts";

/** How near the end of its words a program names the lock that stopped it. */
const LAST_LINES = 12;
/** Parts the tries in a log, so that an earlier one's lock is not blamed for a later one's failure. */
const AGAIN = "astu: waiting for the package lock";

/** A shell condition: `$code` and `$said` are those of a command that gave up on a lock. */
export function lockedOut({ lockCode, lockLine }: HostPackageManager): string {
  return `{ [ $code = ${lockCode} ] && printf '%s\\n' "$said" | tail -n ${LAST_LINES} | grep -qE '${lockLine.source}'; }`;
}

/** Shell code that runs `attempt`, which sets `$code` and `$said`, and again for as long as a lock is in its way. */
export function whileLocked(manager: HostPackageManager, attempt: string, lockTimeout: number): string {
  return `until=$(($(date +%s) + ${Math.ceil(lockTimeout / 1000)})) pause=0
while :; do
  ${attempt}
  ${lockedOut(manager)} || break
  left=$((until - $(date +%s)))
  [ $left -gt 0 ] || break
  echo "${AGAIN}" >&2
  pause=$((pause < 10 ? pause + 1 : 10))
  sleep $((pause < left ? pause : left))
done`;
}

/** Runs one of its commands as root, once no lock is in the way. */
export function runManager(
  shell: HostShell,
  manager: HostPackageManager,
  command: string,
  lockTimeout: number,
): Promise<ShellAnswer> {
  return shell.asRoot(`${manager.environment}
${whileLocked(manager, `said=$( ${command} 2>&1); code=$?`, lockTimeout)}
printf '%s\\n' "$said" >&2
exit $code`);
}

/** The error for a command that failed: `failure`, unless it only gave up on a lock. */
export function managerError(
  manager: HostPackageManager,
  failure: Failure,
  { code: exitcode, transcript }: Pick<ShellAnswer, "code" | "transcript">,
  lockTimeout: number,
): AstuError {
  const lines = transcript.split(`${AGAIN}\n`).at(-1)!.trimEnd().split(/\r*\n/);
  const lock = exitcode === manager.lockCode && lines.slice(-LAST_LINES).find((line) => manager.lockLine.test(line));
  if (!lock) return stepError(failure, { exitcode, detail: manager.complaint(lines) ?? (lines.at(-1) || undefined) });
  return stepError({
    code: "LOCK_HELD",
    message: `another program still held the package lock after ${formatDuration(lockTimeout)}`,
    suggestion: "Let it finish, or wait longer with --lock-timeout. Do not delete the lock's file.",
  }, { exitcode, detail: lock });
}
