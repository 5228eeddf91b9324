import { singleQuote } from "../base/shell/shell_quote.ts";
import { NO_PROMPTS, UPGRADE, whileLocked } from "./apt.ts";
import { PLAIN_ENVIRONMENT } from "./host_shell.ts";

/**
 * On each host. `ID/` holds an apply's script, process ID, log and exit status, for root alone. `ID.open` stands beside
 * it, where any user can see it, until a job has recorded how that apply ended.
 */
export const APPLIES = "/var/lib/astu/updates";
const APPLIES_KEPT = 20;

export const APPLY_COMMAND = "apt-get -q=1 -y -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-confdef " +
  `-o Dpkg::Options::=--force-confold ${UPGRADE}`;

/** A process ID alone would be taken for the apply once it is used again, as after a reboot. */
const ALIVE = `alive() { grep -qaF "$run/apply.sh" "/proc/$(cat "$run/pid")/cmdline"; } 2>/dev/null`;
const SAY_STATUS = `cat "$run/status" 2>/dev/null || echo interrupted`;

/** Copies the log to stderr until the apply has ended, and then says how. Killing this leaves the apply alone. */
const FOLLOW = `${ALIVE}
shown=0
while :; do
  alive; gone=$?
  size=$(wc -c <"$run/log") || break
  [ $size -le $shown ] || tail -c +$((shown + 1)) "$run/log" | head -c $((size - shown)) >&2
  shown=$size
  [ $gone = 0 ] || break
  sleep 0.5
done
${SAY_STATUS}`;

/** The apply itself. It writes only to files, so nothing that happens to a connection can reach it. */
function detachedScript(id: string, lockTimeout: number): string {
  const upgrade = whileLocked(`${APPLY_COMMAND} 8>&-; code=$?; said=$(tail -n 4 "$run/log")`, lockTimeout);
  return `${PLAIN_ENVIRONMENT}
${NO_PROMPTS}
run=${APPLIES}/${id}
mkdir "$run/taken" || exit 0
exec </dev/null >>"$run/log" 2>&1
. "$run/proxies"; rm "$run/proxies"
echo $$ >"$run/pid"
: >"$run.open"
# Two operators may start at the same moment. The lock is kept from apt-get, lest a daemon inherit it.
exec 8>>${APPLIES}/lock
chmod 600 ${APPLIES}/lock
flock 8 || exit 0
upgrade() {
${upgrade}
}
upgrade
case $code:$said in 100:*"dpkg was interrupted"*)
  dpkg --force-confdef --force-confold --configure -a 8>&-; code=$?
  [ $code != 0 ] || upgrade
esac
echo $code >"$run/status.new" && sync "$run/status.new" "$run/log" && mv "$run/status.new" "$run/status"
sync "$run"
exit 0
`;
}

/**
 * Starts an apply and follows it. A unit is outside the log-in's cgroup, which logind may empty at log-out, and
 * KillMode=process spares what an install script leaves running. Proxies go by file, as they may hold a password.
 */
export function startScript(id: string, lockTimeout: number): string {
  return `run=${APPLIES}/${id}
mkdir -p ${APPLIES} && mkdir -m 700 "$run" && : >"$run/log" || exit 1
printf %s ${singleQuote(detachedScript(id, lockTimeout))} >"$run/apply.sh" || exit 1
export -p | grep -iE '^export (https?|ftp|no)_proxy=' >"$run/proxies"
if ! { [ -d /run/systemd/system ] && systemd-run --quiet --unit=astu-update-${id} \\
  --property=KillMode=process --property=IgnoreSIGPIPE=no /bin/sh "$run/apply.sh"; } >&2; then
  (env -i "$(command -v setsid)" /bin/sh "$run/apply.sh" </dev/null >>"$run/log" 2>&1 &)
fi
tries=0
until [ -s "$run/pid" ]; do
  [ $((tries += 1)) -le 600 ] || { cat "$run/log" >&2; exit 1; }
  sleep 0.1
done
${FOLLOW}`;
}

/** Waits for an apply that was started earlier. */
export function followScript(id: string): string {
  return `run=${APPLIES}/${id}\n${FOLLOW}`;
}

/** Says how an apply stands, without waiting. */
export function peekScript(id: string): string {
  return `run=${APPLIES}/${id}\n${ALIVE}\nif alive; then echo running; else ${SAY_STATUS}; fi`;
}

/** Marks an apply's end as recorded, and deletes the oldest of those that are. IDs sort by time. */
export function closeScript(id: string): string {
  return `cd ${APPLIES} && rm -f ${id}.open || exit 1
ls | grep -xE '[0-9a-f-]{36}' | head -n -${APPLIES_KEPT} | while read -r old; do
  [ -e "$old.open" ] || [ ! -s "$old/pid" ] || rm -rf "./$old"
done`;
}
