import { DEFAULT_KILL_AFTER, type JobSettings } from "../../engine/settings.ts";
import type { Program } from "../shell/wrapper.ts";
import { BORN, CLAIM, OWN_SESSION, segmentsOf } from "./layout.ts";

export type HostLimits = Pick<JobSettings, "timeout" | "killAfter" | "maxOutput">;

/**
 * Copies a stream from its pipe into files. `dd` passes each read on at once and counts them, where `head` would hold
 * lines back. What cannot be kept is still read, so that the command goes on.
 */
function keeper(maxOutput: number): string {
  const { head, tail, size } = segmentsOf(maxOutput);
  return `astu_keep() {
  trap '' ALRM USR2; exec 4>&- <"$astu_run/$1.pipe"
  stream=$astu_run/$1 at=0 size=${head} have=0 oldest=${head}
  while :; do
    block=$((size - have < 8192 ? size - have : 8192)); count=$(((size - have) / block))
    [ $count -le 1000000 ] || count=1000000
    if said=$(exec 2>&1 >>"$stream.$at"; LC_ALL=C exec dd bs=$block count=$count); then
      said=\${said%" records in"*}; said=\${said##*[!0-9+]}
      [ $(($said)) = $count ] || break
    elif [ $? -le 128 ]; then true >"$astu_run/full"; cat >/dev/null; break
    fi
    have=$(wc -c <"$stream.$at") || have=0
    [ $have -ge $size ] || continue
    at=$((at + size)) size=${size} have=0
    [ $((at - oldest - size)) -lt ${tail} ] || { rm -f "$stream.$oldest"; oldest=$((oldest + size)); }
  done
  true >"$stream.end"
}`;
}

/**
 * Runs the body once, in a process group of its own, and records its end. SIGALRM makes it end that group. It is given
 * the folder, the body's file, and the log-in's shell and home. Descriptor 4 closes once the command has begun.
 * A shell makes its background jobs ignore SIGINT and SIGQUIT for good, which GNU env can undo.
 */
export function runnerScript({ timeout, killAfter = DEFAULT_KILL_AFTER, maxOutput }: HostLimits): string {
  const timer = `(
  trap '' ALRM; until sleep ${Math.ceil(timeout / 1000)}; do :; done
  for try in 1 2 3 4 5; do kill -s ALRM 0; sleep 1; done
) &`;
  return `astu_run=$1 astu_woken=; trap astu_woken=1 ALRM; trap : USR2
${OWN_SESSION}
${BORN}
${keeper(maxOutput)}
astu_now() { read -r astu_now astu_rest </proc/uptime || astu_now=$(date +%s); }
astu_end() { astu_now; true >"$astu_run/exit_$1_\${astu_from}_$astu_now"; }
astu_born $$
true >"$astu_run/by_$$_$astu_born" && ${CLAIM} || { true >"$2"; exit; }
astu_now; astu_from=$astu_now astu_stdin=$astu_run/stdin
[ -e "$astu_stdin" ] || astu_stdin=/dev/null
mkfifo "$astu_run/stdout.pipe" "$astu_run/stderr.pipe" || { true >"$2"; astu_end 1; exit; }
astu_keep stdout &
astu_keep stderr &
astu_heed='env --default-signal=INT,QUIT'; $astu_heed --version >/dev/null 2>&1 || astu_heed=
astu_own $astu_heed /bin/sh "$2" "$1" "$3" "$4" \\
  <"$astu_stdin" >"$astu_run/stdout.pipe" 2>"$astu_run/stderr.pipe" &
astu_child=$!
exec 4>&-
${timeout > 0 ? timer : ""}
[ -n "$astu_woken" ] || wait $astu_child
astu_how=$?
if [ -n "$astu_woken" ]; then
  trap '' ALRM; astu_how=stopped astu_left=${Math.ceil(killAfter / 200)}
  [ $astu_left = 0 ] || kill -15 -$astu_child || kill -15 $astu_child
  while [ $((astu_left -= 1)) -ge 0 ] && kill -0 -$astu_child; do sleep 0.2 || { sleep 1; : $((astu_left -= 4)); }; done
  kill -9 -$astu_child || [ -e "$astu_run/begun" ] || kill -9 $astu_child
  wait $astu_child
fi
astu_end $astu_how
${timeout > 0 ? "kill -s USR2 0" : ""}
`;
}

/** The program as a file. It may hold secrets, so it is read whole and then empties itself. */
export function bodyScript({ setUp = ":", body, cleanUp }: Program): string {
  const tidily = `trap : TERM; exec 9>&2 2>/dev/null\n(\nexec 2>&9 9>&-\n${body}\n)\nastu_code=$?\n${cleanUp}`;
  return `{
true >"$0"; astu_run=$1 astu_shell=$2 astu_home=$3 astu_code=
{
${setUp}
} >/dev/null 2>&1
true >"$astu_run/begun" || exit 1
exec 4>&-
${cleanUp ? tidily : body}
exit $astu_code
}
`;
}
