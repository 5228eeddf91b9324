import { makeFolder, PRELUDE } from "../actions/detached/folder_script.ts";
import { followerScript } from "../actions/detached/follower_script.ts";
import { launchScript, VOID_UNCLAIMED } from "../actions/detached/launch_script.ts";
import type { Program } from "../actions/shell/wrapper.ts";
import { NO_PROMPTS, UPGRADE, whileLocked } from "./apt.ts";
import { PLAIN_ENVIRONMENT } from "./host_shell.ts";

/**
 * On each host. `ID/` is a detached command's folder, for root alone, that also holds the apply's `log` and `status`.
 * `ID.open` stands beside it, where any user can see it, until a job has recorded how that apply ended.
 */
export const APPLIES = "/var/lib/astu/updates";
const APPLIES_KEPT = 20;

export const APPLY_COMMAND = "apt-get -q=1 -y -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-confdef " +
  `-o Dpkg::Options::=--force-confold ${UPGRADE}`;

const NO_LIMITS = { timeout: 0, maxOutput: 0 };

/** Unlike the runner's own record, `status` is synced, and is absent where a shutdown ended the apply. */
const SAY_STATUS = `cat "$astu_run/status" || echo interrupted`;

/** Sends the log as the command's stderr until the apply has ended, and then says how. */
const FOLLOW = `ln -sf log "$astu_run/stderr.0"
${followerScript({ purpose: "follow", cancels: false, offsets: { stdout: 0, stderr: 0 }, maxOutput: 0 })}
${SAY_STATUS}`;

/** The apply itself. It writes only to files, so that a daemon which it starts holds no pipe. */
function applyProgram(lockTimeout: number): Program {
  const upgrade = whileLocked(`${APPLY_COMMAND} 8>&-; code=$?; said=$(tail -n 4 "$run/log")`, lockTimeout);
  return {
    setUp: `${PLAIN_ENVIRONMENT}
${NO_PROMPTS}
run=$astu_run
. "$run/proxies"; rm "$run/proxies"
: >"$run.open"`,
    body: `exec >>"$run/log" 2>&1
# Two operators may start at the same moment. The lock is kept from apt-get, lest a daemon inherit it.
exec 8>>${APPLIES}/lock
chmod 600 ${APPLIES}/lock
flock 8 || exit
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
exit $code`,
  };
}

/** Starts an apply and follows it. Proxies go by file, as they may hold a password. */
export function startScript(id: string, lockTimeout: number): string {
  return `${PRELUDE}
mkdir -p ${APPLIES}
${makeFolder(id, APPLIES)}
true >"$astu_run/log" || astu_fail full
export -p | grep -iE '^export (https?|ftp|no)_proxy=' >"$astu_run/proxies"
${launchScript(applyProgram(lockTimeout), NO_LIMITS, { service: `astu-update-${id}` })}
${VOID_UNCLAIMED}
[ ! -e "$astu_run/void" ] || { rm -rf "$astu_run"; exit 1; }
astu_was=$astu_boot
${FOLLOW}`;
}

/** An apply of astu 0.1.0 has no runner. It is the process in `pid`, for as long as that runs `apply.sh`. */
function findApply(id: string): string {
  return `${PRELUDE}
astu_run=${APPLIES}/${id}
astu_is_here "$astu_run"
[ ! -e "$astu_run/apply.sh" ] || astu_alive() { grep -qaF "$1/apply.sh" "/proc/$(cat "$1/pid")/cmdline"; }`;
}

/** Waits for an apply that was started earlier. */
export function followScript(id: string): string {
  return `${findApply(id)}\n${FOLLOW}`;
}

/** Says how an apply stands, without waiting. */
export function peekScript(id: string): string {
  return `${findApply(id)}\nif astu_alive "$astu_run"; then echo running; else ${SAY_STATUS}; fi`;
}

/** Marks an apply's end as recorded, and deletes the oldest of those that are. IDs sort by time. */
export function closeScript(id: string): string {
  return `cd ${APPLIES} && rm -f ${id}.open || exit 1
ls | grep -xE '[0-9a-f-]{36}' | head -n -${APPLIES_KEPT} | while read -r old; do
  if [ -e "$old/begun" ] || [ -s "$old/pid" ]; then [ -e "$old.open" ] || rm -rf "./$old"; fi
done`;
}
