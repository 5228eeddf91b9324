import { PROCESSES } from "./remote_group.ts";

/** Whose output to take over. */
export interface Orphans {
  readonly session: number;
  /** The process that reads the output now, as a shell word. By default it is the script's parent. */
  readonly reader?: string;
}

/**
 * A POSIX script that leaves a `cat` reading each output that an exited command's children hold open. Otherwise their
 * next write after astu has gone would end them with SIGPIPE. It needs Linux, where a pipe can be opened through /proc.
 *
 * A pipe between the children themselves must be left alone. So it passes over one that anyone else reads, and over a
 * session with a process that it cannot look into.
 */
export function drainScript({ session, reader = "$PPID" }: Orphans): string {
  return String.raw`(
exec </dev/null >/dev/null 2>&1
PATH=$PATH:/usr/bin:/bin LC_ALL=C
${PROCESSES}
{ astu_processes; ls -l /proc/[0-9]*/fd; } |
  awk -v only=${session} -v reader="${reader}" '
    /^[0-9]/ { session[$1] = $4; next }
    /^\/proc/ { split($0, part, "/"); pid = part[3]; seen[pid] = 1; next }
    $NF !~ /^pipe:/ { next }
    /^lr/ { if (pid != reader) taken[$NF] = 1; next }
    $(NF - 2) <= 2 && session[pid] == only {
      paths[$NF] = paths[$NF] " /proc/" pid "/fd/" $(NF - 2); owner[$NF] = session[pid]; owners[session[pid]] = 1
    }
    END {
      for (pid in session) {
        if ((pid in seen) || !(session[pid] in owners)) continue
        # It may just have ended.
        if (system("[ -r /proc/" pid "/fd ] || ! grep -q \") [RSDT] \" /proc/" pid "/stat")) hidden[session[pid]] = 1
      }
      for (pipe in paths) if (!(pipe in taken) && !(owner[pipe] in hidden)) print paths[pipe]
    }' |
  while read -r paths; do
    # Any one of those that hold it may have ended by now.
    for path in $paths; do
      (exec 3<"$path"; trap '' HUP; cd /; env -i cat <&3 3<&- &) && break
    done
  done
)
`;
}
