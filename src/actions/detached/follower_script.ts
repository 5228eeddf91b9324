import type { HostVisit, Purpose } from "../../engine/detached/visit.ts";
import { segmentsOf } from "./layout.ts";

export const LONGEST_FRAME = 512 << 10;

/** Sends what a stream held when it was called, from `$2` on, as `STREAM OFFSET LENGTH`, the bytes, and a dot. */
function sender(maxOutput: number): string {
  const { head, size } = segmentsOf(maxOutput);
  return `if head -c 1 </dev/null; then first() { exec head -c $1; }; else first() { exec dd bs=1 count=$1; }; fi
segments() {
  next= last=-1
  for file in "$astu_run/$1".[0-9]*; do
    n=\${file##*.}; case $n in *[!0-9]*) return;; esac
    [ $n -le $last ] || last=$n
    [ $n -le $at ] || [ $n -ge \${next:-$((n + 1))} ] || next=$n
  done
}
send() {
  at=$2; segments $1; newest=$last
  while :; do
    from=0 to=${head}
    [ $at -lt $to ] || { from=$((at - (at - to) % ${size})); to=$((from + ${size})); }
    [ $from -le $newest ] || return
    part=$astu_run/$1.$from
    if [ ! -e "$part" ]; then segments $1; [ -n "$next" ] || return; at=$next; continue; fi
    [ -s "$part" ] && held=$(exec wc -c <"$part") || held=0
    while n=$((from + held - at)); [ $n -gt 0 ]; do
      [ $n -le ${LONGEST_FRAME} ] || n=${LONGEST_FRAME}
      { echo "$1 $at $n" || exit; tail -c +$((at - from + 1)) | first $n; echo . || exit; } <"$part" || break
      at=$((at + n)) quiet=0
    done
    [ $at -ge $to ] || [ ! -e "$part" ] || return
  done
}`;
}

interface Following {
  readonly purpose: Purpose;
  readonly cancels: boolean;
  readonly offsets: HostVisit["offsets"];
  readonly maxOutput: number;
}

/**
 * Sends the output of the command in `$astu_run` and how it ended, and removes the folder once astu answers `stored`.
 * A quiet command gets an empty line now and then, which also ends this script once nobody reads it. Children that hold
 * the output open are waited for until they are quiet, or for some 10 s.
 */
export function followerScript({ purpose, cancels, offsets, maxOutput }: Following): string {
  const sendBoth = "send stdout $out; out=$at; send stderr $err; err=$at";
  const whileItRuns = {
    start: '[ ! -e "$astu_run/begun" ] || exit 0',
    check: "exit 0",
    look: `${sendBoth}; exit 0`,
    follow: sendBoth,
    cancel: sendBoth,
  }[purpose];
  return `${sender(maxOutput)}
out=${offsets.stdout} err=${offsets.stderr} quiet=0 polls=0 over=0
while :; do
  [ -d "$astu_run" ] || { echo end gone; exit; }
  astu_alive "$astu_run"; dead=$?
  set -- "$astu_run"/exit_*
  if [ $dead = 0 ] && [ ! -e "$1" ]; then
    ${cancels ? "kill -s ALRM $astu_pid; quiet=0" : ""}
    ${whileItRuns}
  else
    [ $((over += 1)) -gt 1 ] || quiet=0
    open=; [ -e "$astu_run/stdout.end" ] && [ -e "$astu_run/stderr.end" ] || open=open
    ${sendBoth}
    [ -n "$open" ] && [ -p "$astu_run/stderr.pipe" ] && [ "$astu_was" = "$astu_boot" ] &&
      [ $quiet -lt 6 ] && [ $over -lt 50 ] || break
  fi
  [ $((polls += 1)) -lt 45 ] || { polls=0; echo || exit; }
  if [ $over = 1 ]; then sleep 0.02
  elif [ $((quiet += 1)) -le 5 ]; then sleep 0.2 || sleep 1
  else sleep $((quiet < 60 ? 1 : 2))
  fi
done
facts=$open
[ ! -e "$1" ] || facts="$facts \${1##*/}"
[ "$astu_was" = "$astu_boot" ] || facts="$facts restarted"
for fact in begun full void; do [ ! -e "$astu_run/$fact" ] || facts="$facts $fact"; done
echo end $facts
read -r answer && [ "$answer" = stored ] && exec rm -rf "$astu_run"`;
}
