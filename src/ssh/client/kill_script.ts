/**
 * A POSIX shell script that, run on a second channel, kills the process group of the connection's other command.
 * That command was sent unwrapped, so its process ID was never told to us, and has to be found.
 *
 * - Where the server has a process for each connection, the command is this shell's sibling, and leads its group.
 * - Older dropbears leave commands in the group of the connection's process, so all others in it are the command's.
 * - Where the server has no such process, or where the command's shell has gone and left children behind, Linux shows which processes
 *   carry this connection's SSH_CONNECTION. The earliest session among those is the command's. Processes older than
 *   the server's are passed over, since an earlier connection may have come from the same port.
 *
 * The last two could find what an earlier command left running, so `siblingsOnly` does without them.
 */
export function killScript(processPerConnection: boolean, siblingsOnly = false): string {
  return String.raw`
PATH=$PATH:/usr/bin:/bin
# Prints: process, parent, group, session, start time.
processes() {
  if [ -r /proc/$$/stat ]; then
    cat /proc/[0-9]*/stat | awk '{ pid = $1; sub(/.*\) /, ""); if (NF >= 20) print pid, $2, $3, $4, $20 }'
  else
    ps -A -o pid= -o ppid= -o pgid=
  fi
}
siblings() {
  processes | awk -v self=$$ -v server=$PPID '$2 == server && $1 == $3 && $1 != self { print $3 }'
}
groupmates() {
  processes | awk -v self=$$ -v server=$PPID '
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
  processes | awk -v self=$$ -v server=$PPID -v marked=" $marked " '
    $1 == self { own = $4 }
    $1 == server { since = $5 }
    $3 == $4 && index(marked, " " $1 " ") && $5 >= started[$3] { started[$3] = $5 }
    END {
      for (group in started) {
        if (group + 0 == own || started[group] < since) continue
        # Process IDs wrap around.
        order = group + 0 > server + 0 ? group + 0 : group + 4194304
        if (!first || order < least) { first = group; least = order }
      }
      if (first) print first
    }'
}
groups=${processPerConnection ? "$(siblings)" : ""}
mates=${processPerConnection && !siblingsOnly ? "$(groupmates)" : ""}
if [ -z "$groups" ] && [ -n "$mates" ]; then
  # These can fork while they are killed one by one, so they are stopped first, until no new one turns up.
  for round in 1 2 3 4 5 6 7 8; do
    kill -s STOP $mates
    stopped=$mates
    mates=$(groupmates)
    [ "$mates" != "$stopped" ] || break
  done
  kill -s KILL $mates
  exit
fi
[ -n "$groups" ] || groups=${siblingsOnly ? "" : "$(heirs)"}
[ -n "$groups" ] || exit 1
for group in $groups; do
  [ "$group" -gt 1 ] && kill -s KILL -- "-$group" || exit 1
done
`;
}
