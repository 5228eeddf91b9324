import type { ProcessGroup } from "../../../base/shell/process_group.ts";
import { PROCESSES, remoteGroup, type RunBeside, SIGNAL_NUMBERS } from "../../../base/shell/remote_group.ts";

/** Lists the group of the connection's process, without that process and this script's own. */
const MATES = `${PROCESSES}
mates() {
  astu_processes | awk -v self=$$ -v server=$PPID '
    $3 == server && $1 != server { parent[$1] = $2 }
    END {
      for (pid in parent) {
        for (up = pid; up != self && (up in parent);) up = parent[up]
        if (up != self) print pid
      }
    }'
}`;

/**
 * While they are signalled one by one they can fork, or end at a child's death before they hear their own signal. So
 * they are stopped first, until no new one turns up.
 */
const FREEZE = `for round in 1 2 3 4 5 6 7 8; do
  kill -s STOP $found; stopped=$found; found=$(mates)
  [ "$found" != "$stopped" ] || break
done`;

const NOBODY: ProcessGroup = { signal: () => Promise.resolve(false), isAlive: () => Promise.resolve(false) };

async function askAboutMates(run: RunBeside, script: string): Promise<string> {
  return await run(`PATH=$PATH:/usr/bin:/bin\n${MATES}\n${script}\n`) ?? "";
}

/** Whether nothing that earlier commands left would be taken for the next one's. */
export function hasNoMates(run: RunBeside): Promise<boolean> {
  return askAboutMates(run, '[ -n "$(mates)" ] || echo astu-alone').then((said) => said.includes("astu-alone"));
}

/**
 * The processes of a command under dropbear. Older ones leave each command in the group of the connection's process,
 * where it is all of that process's mates, unless it `followsOthers` that may have left some.
 */
export function connectionMates(run: RunBeside, id: Promise<number | undefined>, followsOthers: boolean): ProcessGroup {
  const ask = (script: string): Promise<string> => askAboutMates(run, script);
  const mates: ProcessGroup = {
    signal: async (name) =>
      (await ask(
        `found=$(mates)\n${FREEZE}\nkill -${SIGNAL_NUMBERS[name]} $found; kill -s CONT $stopped; echo astu-sent`,
      ))
        .includes("astu-sent"),
    isAlive: async () => (await ask('[ -z "$(mates)" ] || echo astu-alive')).includes("astu-alive"),
  };
  const choose = async (): Promise<ProcessGroup> => {
    const group = await id;
    if (group === undefined) return NOBODY;
    const said = await ask(`astu_processes | awk -v self=$$ '$1 == self { print "astu-in", $2, $3 }'`);
    const [server, shared] = /astu-in (\d+) (\d+)/.exec(said)?.slice(1).map(Number) ?? [];
    if (shared === undefined) return NOBODY;
    if (group !== shared) return remoteGroup(run, id);
    // Under inetd, the group that the two sessions share holds other services too.
    return shared === server && !followsOthers ? mates : NOBODY;
  };
  const chosen = choose();
  return { signal: async (name) => (await chosen).signal(name), isAlive: async () => (await chosen).isAlive() };
}
