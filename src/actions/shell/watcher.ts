import type { Session } from "../../drivers/driver.ts";

const PATIENCE_MS = 3000;

/** Only the message tells a process that has gone from one that belongs to another user. */
const GONE = 'astu_gone() { case $(LC_ALL=C; kill -0 "$1" 2>&1) in *"o such process"*) return 0;; esac; return 1; }';
const PAUSE = "sleep 0.1 || sleep 1";

/**
 * The user's kill cannot reach what runs under sudo. So this runs there, waits for the death of the user's shell, `$2`,
 * and kills its own process group. It polls, since sudo passes on no descriptor but the command's three.
 * It also waits for the group's leader: a server that gives a command no group of its own must not be killed with it.
 */
export const START_WATCHER = `${GONE}
(
trap '' HUP INT QUIT TERM
leader=$(sed 's/.*) . [0-9]* //; s/ .*//' /proc/$$/stat || ps -o pgid= -p $$)
until astu_gone "$2" && { [ \${leader:=$2} = $$ ] || astu_gone $leader; }; do ${PAUSE}; done
kill -s KILL 0
) </dev/null >/dev/null 2>&1 &
astu_watcher=$!`;

export const STOP_WATCHER = 'kill -s KILL "$astu_watcher"; wait "$astu_watcher"';

/** Whether the watcher has died, and so its group with it. Some servers close a channel without waiting for that. */
export async function watcherHasFired(session: Session, watcher: number): Promise<boolean> {
  const script = `${GONE}; for try in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15; do ` +
    `if astu_gone ${watcher} || grep -q ") Z " /proc/${watcher}/stat; then exit 0; fi; ${PAUSE}; done; exit 1`;
  const unheard = { stdout() {}, stderr() {}, willSend: () => Promise.resolve() };
  const exit = await session.exec(`exec /bin/sh -c '${script}'`, unheard, AbortSignal.timeout(PATIENCE_MS))
    .catch(() => undefined);
  return exit?.kind === "exited" && exit.code === 0;
}
