import type { ProcessGroup } from "./process_group.ts";

/** Runs a POSIX script beside the command, on its target. Gives its stdout, or nothing if it could not be run. */
export type RunBeside = (script: string) => Promise<string | undefined>;

/** POSIX fixes these numbers, and `kill -N -GROUP` is the one form that dash, bash and busybox all read. */
export const SIGNAL_NUMBERS = { TERM: 15, KILL: 9 } as const;

/** A shell function that prints, for each process that is no zombie: its ID, parent, group, session and start time. */
export const PROCESSES = String.raw`astu_processes() {
  if [ -r /proc/$$/stat ]; then
    cat /proc/[0-9]*/stat | awk '{ pid = $1; sub(/.*\) /, ""); if (NF >= 20 && $1 != "Z") print pid, $2, $3, $4, $20 }'
  else
    ps -A -o pid= -o ppid= -o pgid=
  fi
}`;

/** A process group whose ID is known, or will be. Each answer names the group, so that scripts can share a session. */
export function remoteGroup(run: RunBeside, id: Promise<number | undefined>): ProcessGroup {
  const holds = async (test: (group: number) => string): Promise<boolean> => {
    const group = await id;
    // To `kill`, the group 1 means every process.
    if (group === undefined || group <= 1) return false;
    const answer = `astu-${crypto.randomUUID().slice(-12)}`;
    return (await run(`{ ${test(group)}; } 2>/dev/null && echo ${answer}\n`))?.includes(answer) ?? false;
  };
  return {
    signal: (name) => holds((group) => `kill -${SIGNAL_NUMBERS[name]} -${group} || ! { ${hasMembers(group)}; }`),
    isAlive: () => holds(hasMembers),
  };
}

/** A shell test. Many containers have no process that reaps orphans, so there `kill -0` finds zombies for ever. */
function hasMembers(group: number): string {
  return `if [ -r /proc/$$/stat ] && command -v grep >/dev/null; ` +
    `then cat /proc/[0-9]*/stat | grep -q ") [^Z] [0-9]* ${group} "; else kill -0 -${group}; fi`;
}
