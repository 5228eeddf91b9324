import { PROCESSES } from "../../base/shell/remote_group.ts";
import { shellQuote, singleQuote } from "../../base/shell/shell_quote.ts";
import type { LockSettings } from "../config/model.ts";
import { hostPathWord, MODIFIED } from "../host_script.ts";

/** One attempt to hold a lock. */
export interface Claim {
  readonly token: string;
  /** No astu takes the lock until its heartbeat has been silent this long, whatever its own `stale`. */
  readonly leaseMs: number;
}

export type LockPlace = Pick<LockSettings, "dir" | "staleMs">;

/*
 * As for rr, the lock is a folder with info.json in it. Inside are also the folders astu.1, astu.2 and so on, one for
 * each term, and whoever made the last one holds the lock. To take over or to release is to make the next term, which
 * only one process can do. Every script works from inside the lock's folder, so that one which is slow can never act
 * on a later lock of the same name.
 */
function prelude({ dir, staleMs }: LockPlace, claim?: Claim): string {
  return `trap '' HUP PIPE; LC_ALL=C; export LC_ALL
parent=${hostPathWord(dir)}; lock=$parent/rr.lock; stale=${Math.ceil(staleMs / 1000)}
token=${claim?.token ?? crypto.randomUUID()}; lease=${Math.ceil((claim?.leaseMs ?? 0) / 1000)}
${MODIFIED}
enter() { [ ! -L "$lock" ] && cd "$lock" 2>/dev/null; }
find_term() { term=0; while [ -d astu.$((term + 1)) ]; do term=$((term + 1)); done; }
begin_term() { next=astu.$((term + 1)); mkdir $next 2>/dev/null; }
is_mine() { find_term; [ -f astu.$term/$token ] && [ . -ef "$lock" ]; }
is_stale() {
  silent=; [ -r info.json ] && [ -s info.json ] && beat=$(modified info.json) || return 1
  now=$(date +%s); silent=$((now - beat))
  [ $stale -gt 0 ] && [ $silent -gt $stale ] || return 1
  [ $term -gt 0 ] || return 0
  promised=$(cat astu.$term/* 2>/dev/null)
  case $promised in [1-9] | [1-9][0-9]) [ $silent -gt $promised ] || return 1;; esac
  # A term that has just begun has yet to write its info.json.
  [ info.json -nt astu.$term ] || { began=$(modified astu.$term) && [ $((now - began)) -gt $stale ]; }
}
describe() {
  find_term; if is_stale; then state=stale; else state=live; fi
  say "$1" $state "$silent" "$(head -c 65536 info.json 2>/dev/null)"
}
# Renamed first, so that nobody finds it half removed.
discard() { cd / && mv "$lock" "$lock.$token" && { rm -rf "$lock.$token" || rm -rf "$lock.$token" || :; }; }
`;
}

/** Says `held`, or `busy` and the holder. */
export function acquireScript(place: LockPlace, claim: Claim, info: string): string {
  return `${prelude(place, claim)}
sign() { echo $lease >$next/$token && printf '%s\\n' ${shellQuote(info)} >info.$token && mv -f info.$token info.json; }
[ -d "$parent" ] || mkdir -p "$parent" || exit
for try in 1 2 3 4 5; do
  if refusal=$(mkdir "$lock" 2>&1); then
    term=0; enter && begin_term || continue
    sign || { [ . -ef "$lock" ] && discard; exit 1; }
  elif enter; then
    find_term
    is_stale && begin_term || { describe busy; exit; }
    # The holder touches and then looks for a new term, and this does the reverse, so one always sees the other.
    is_stale && [ . -ef "$lock" ] || { rmdir $next; describe busy; exit; }
    sign || exit
  else
    continue
  fi
  if is_mine; then say held; else describe busy; fi
  exit
done
# It keeps changing hands, or this account may not look inside.
case $refusal in *"File exists"* | "") [ -L "$lock" ] || [ -f "$lock" ] || { say busy; exit; };; esac
echo "$refusal" >&2; exit 1`;
}

/** Says `held`, or `lost` and any new holder. */
export function heartbeatScript(place: LockPlace, claim: Claim): string {
  return `${prelude(place, claim)}
enter && [ ! -e .stop ] || { say lost; exit; }
for try in 1 2; do
  if is_mine; then
    touch -c info.json || exit
    is_mine && { say held; exit; }
  fi
  # A waiter that began a term too late is about to withdraw it.
  [ $try = 1 ] && [ -f astu.$((term - 1))/$token ] && [ -z "$(ls astu.$term)" ] && sleep 1
done
describe lost`;
}

/**
 * Goes before a command, and keeps up the heartbeat for as long as that runs, whatever becomes of astu. It leaves the
 * command's session where it can, and then minds the shell's children too. It kills them all when `removeScript` says
 * so, or if the lock goes while the shell runs. A lock that goes later was released, and what is left is a daemon.
 */
export function keeperLine(place: LockPlace, claim: Claim): string {
  const script = `${prelude(place, claim)}
${PROCESSES}
shell=$1 detached=$2
shell_runs() { if [ -r /proc/$$/stat ]; then grep -q ') [^Z] ' /proc/$shell/stat; else kill -0 $shell; fi; }
members() {
  shell_runs && echo $shell
  [ -z "$detached" ] || astu_processes | awk -v id=$shell '$3 == id || $4 == id { print $1 }'
}
end_all() { for round in 1 2 3 4 5; do left=$(members); [ -n "$left" ] || break; kill -9 $left; done; }
enter && touch .keeper.$$
while [ -n "$(members)" ]; do
  [ ! -e .stop ] || { end_all; break; }
  is_mine || { sleep 1; is_mine; } || { shell_runs && end_all; break; }
  touch -c info.json; sleep 1
done
rm -f .keeper.$$`;
  const start = `$astu_setsid /bin/sh -c ${singleQuote(script)} astu-lock $$ "$astu_setsid"`;
  return `(astu_setsid=$(command -v setsid); ${start} </dev/null >/dev/null 2>&1 &)\n`;
}

/** Removes the lock if it is still this claim's. */
export function releaseScript(place: LockPlace, claim: Claim): string {
  return `${prelude(place, claim)}
enter && is_mine && begin_term || exit 0
discard`;
}

/** Says `free`, or `busy` and the holder. */
export function readLockScript(place: LockPlace): string {
  return `${prelude(place)}
if enter; then describe busy; elif [ -d "$lock" ]; then say busy; else say free; fi`;
}

/** The same, and removes the lock, once its keepers have had a few seconds to end their commands. */
export function removeScript(place: LockPlace): string {
  return `${prelude(place)}
if enter; then describe busy; elif [ -e "$lock" ] || [ -L "$lock" ]; then say busy; else say free; exit; fi
if enter && touch .stop; then
  for try in 1 2 3 4 5; do set -- .keeper.*; [ -e "$1" ] || break; sleep 1; done
fi
discard || [ ! -e "$lock" ]`;
}
