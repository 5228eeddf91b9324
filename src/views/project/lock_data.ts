import type { LockState } from "../../project/monitor/lock_state.ts";

/** The fields that tell of a host's lock, in JSON and CSV. */
export function lockData(lock: LockState | undefined): Record<string, string | number | null> {
  const { user = null, hostname = null, pid = null, command = null, started = null } = lock?.holder ?? {};
  return {
    lock: lock?.state ?? null,
    lock_user: user,
    lock_hostname: hostname,
    lock_pid: pid,
    lock_command: command,
    lock_started: started,
  };
}
