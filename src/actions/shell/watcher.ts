import { PROCESSES } from "../../base/shell/remote_group.ts";
import { type Session, UNHEARD } from "../../drivers/driver.ts";

const PATIENCE_MS = 3000;

/** Only the message tells a process that has gone from one that belongs to another user. */
const GONE = 'astu_gone() { case $(LC_ALL=C; kill -0 "$1" 2>&1) in *"o such process"*) return 0;; esac; return 1; }';
const PAUSE = "sleep 0.1 || sleep 1";

/**
 * The user's signals cannot reach what runs under sudo. So this runs there, and repeats them to its own process group:
 * SIGTERM at the death of the sentinel, `$5`, unless the group has had it, and SIGKILL at that of the user's shell, `$2`.
 * It polls, since sudo passes on no descriptor but the command's three.
 * It also minds the group's leader: a server that gives a command no group of its own must not be killed with it.
 */
export const START_WATCHER = `${GONE}
astu_leader=$({ sed 's/.*) . [0-9]* //; s/ .*//' /proc/$$/stat || ps -o pgid= -p $$; } 2>/dev/null)
(
trap '' HUP INT QUIT; told=; trap told=1 TERM
[ \${astu_leader:=$2} = $$ ] || [ $astu_leader = $2 ] || told=1
until astu_gone "$2" && { [ $astu_leader = $$ ] || astu_gone $astu_leader; }; do
if astu_gone "$5" && [ -z "$told" ]; then told=1; kill -s TERM 0; fi
${PAUSE}
done
kill -s KILL 0
) </dev/null >/dev/null 2>&1 &
astu_watcher=$!`;

/** Whether the group has a process that is younger than this shell, and has lost its parent. */
const HAS_STRAGGLERS = "astu_processes | awk -v self=$$ -v user=$2 -v group=$astu_leader '" +
  "{ parent[$1] = $2 } $3 == group && $1 > self { member[$1] } END { for (pid in member) { " +
  "for (up = pid; up != self && up != user && (up in parent);) up = parent[up]; " +
  "if (up != self && up != user) exit 0 } exit 1 }'";

/**
 * After a command that ended by itself the watcher goes, so that a daemon lives on. After SIGTERM it stays to kill the
 * group when the user's shell ends, so that shell is kept waiting for the children that are still tidying up.
 */
export const END_WATCH = `${PROCESSES}
if [ -n "$astu_termed" ]; then while ${HAS_STRAGGLERS}; do ${PAUSE}; done
else kill -s KILL "$astu_watcher"; wait "$astu_watcher"; fi`;

/** Whether the watcher has died, and so its group with it. Some servers close a channel without waiting for that. */
export async function watcherHasFired(session: Session, watcher: number): Promise<boolean> {
  const script = `${GONE}; for try in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15; do ` +
    `if astu_gone ${watcher} || grep -q ") Z " /proc/${watcher}/stat; then exit 0; fi; ${PAUSE}; done; exit 1`;
  const exit = await session.exec(`exec /bin/sh -c '${script}'`, UNHEARD, AbortSignal.timeout(PATIENCE_MS))
    .catch(() => undefined);
  return exit?.kind === "exited" && exit.code === 0;
}
