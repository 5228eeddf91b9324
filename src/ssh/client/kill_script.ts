import { PROCESSES, SIGNAL_NUMBERS } from "../../base/remote_group.ts";

/** Which of the ways below to try. `orphans` are what is left of a command that has ended and closed its output. */
export type Search = "all" | "siblings" | "mates" | "orphans";

/** The script's answer: the groups that it found, or the word `mates`. */
export const FOUND = /astu-found:((?: \w+)*)\r?\n/;

/**
 * A POSIX shell script that, run on a second channel, signals the process group of the connection's other command.
 * That command was sent unwrapped, so its process ID was never told to us, and has to be found.
 *
 * - Where the server has a process for each connection, the command is this shell's sibling, and leads its group.
 * - Older dropbears leave commands in the group of the connection's process, so all its mates there are the command's.
 * - Where the server has no such process, or where the command's shell has gone and left children behind, Linux shows
 *   which processes carry this connection's SSH_CONNECTION. The earliest session among those is the command's.
 *   Processes older than the server's are passed over, since an earlier connection may have come from the same port.
 * - Orphans are found in the same way. But their session may be empty by then, and the next would be a daemon's, so
 *   they pass over what looks like one: a session whose leader lives, and a process that has moved to `/`.
 *
 * All but the first could find what an earlier command left running.
 */
export function killScript(signal: number, search: Search, processPerConnection: boolean): string {
  const tries = (way: Search): boolean => processPerConnection && (search === "all" || search === way);
  return String.raw`
PATH=$PATH:/usr/bin:/bin
${PROCESSES}
siblings() {
  astu_processes | awk -v self=$$ -v server=$PPID '$2 == server && $1 == $3 && $1 != self { print $3 }'
}
groupmates() {
  astu_processes | awk -v self=$$ -v server=$PPID '
    $3 == server && $1 != server { parent[$1] = $2 }
    END {
      if (!(self in parent)) exit
      for (pid in parent) {
        for (up = pid; up != self && (up in parent);) up = parent[up]
        if (up != self) print pid
      }
    }'
}
heirs() {
  [ -n "$SSH_CONNECTION" ] || return
  marked=$(grep -lF "SSH_CONNECTION=$SSH_CONNECTION" /proc/[0-9]*/environ | tr -c 0-9 ' ')
  [ -z "$1" ] || marked=$(for pid in $marked; do [ /proc/$pid/cwd -ef / ] || printf '%s ' $pid; done)
  astu_processes | awk -v self=$$ -v server=$PPID -v marked=" $marked " -v orphans="$1" '
    { lives[$1] = 1 }
    $1 == self { own = $4 }
    $1 == server { since = $5 }
    $3 == $4 && index(marked, " " $1 " ") && $5 >= started[$3] { started[$3] = $5 }
    END {
      for (group in started) {
        if (group + 0 == own || started[group] < since || (orphans && group in lives)) continue
        # Process IDs wrap around.
        order = group + 0 > server + 0 ? group + 0 : group + 4194304
        if (!first || order < least) { first = group; least = order }
      }
      if (first) print first
    }'
}
groups=${tries("siblings") ? "$(siblings)" : ""}
mates=${tries("mates") ? "$(groupmates)" : ""}
if [ -z "$groups" ] && [ -n "$mates" ]; then
  # These can fork while they are killed one by one, so they are stopped first, until no new one turns up.
  for round in ${signal === SIGNAL_NUMBERS.KILL ? "1 2 3 4 5 6 7 8" : ""}; do
    kill -s STOP $mates
    stopped=$mates
    mates=$(groupmates)
    [ "$mates" != "$stopped" ] || break
  done
  kill -${signal} $mates
  echo astu-found: mates
  exit
fi
[ -n "$groups" ] || groups=${search === "all" ? "$(heirs)" : search === "orphans" ? "$(heirs orphans)" : ""}
found=
for group in $groups; do
  [ "$group" -gt 1 ] && kill -${signal} "-$group" && found="$found $group"
done
echo "astu-found:$found"
`;
}
