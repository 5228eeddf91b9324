import { createHash } from "node:crypto";
import { makeFolder, PRELUDE } from "../actions/detached/folder_script.ts";
import { followerScript } from "../actions/detached/follower_script.ts";
import { launchScript, VOID_UNCLAIMED } from "../actions/detached/launch_script.ts";
import type { Program } from "../actions/shell/wrapper.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import { PLAIN_ENVIRONMENT } from "./host_shell.ts";
import { lockedOut, whileLocked } from "./manager_run.ts";
import type { HostPackageManager, Transaction } from "./managers/manager.ts";

/**
 * On each host. `ID/` is a detached command's folder, for root alone, that also holds the apply's `log` and `status`.
 * `ID.open` stands beside it, where any user can see it, until a job has recorded how that apply ended.
 */
export const APPLIES = "/var/lib/astu/updates";
const APPLIES_KEPT = 20;

export interface ApplyOrder {
  readonly manager: HostPackageManager;
  readonly transaction: Transaction;
  readonly lockTimeout: number;
  /** What its simulation said, if it must still say so. The lists may be refreshed while it waits for a lock. */
  readonly simulated?: string;
}

const NO_LIMITS = { timeout: 0, maxOutput: 0 };

/** Unlike the runner's own record, `status` is synced, and is absent where a shutdown ended the apply. */
const SAY_STATUS = `cat "$astu_run/status" || echo interrupted`;

/** Sends the log as the command's stderr until the apply has ended, and then says how. */
const FOLLOW = `ln -sf log "$astu_run/stderr.0"
${followerScript({ purpose: "follow", cancels: false, offsets: { stdout: 0, stderr: 0 }, maxOutput: 0 })}
${SAY_STATUS}`;

/** Shell code for one try, which sets `$code` and `$said`. */
function attempt({ manager, transaction, simulated }: ApplyOrder): string {
  const apply = `from=$(wc -c <"$run/log")
${transaction.apply} 8>&-; code=$?; said=$(tail -c +$((from + 1)) "$run/log" | tail -n 20)`;
  if (simulated === undefined) return apply;
  const plan = simulated.split("\n").filter((line) => manager.planLine.test(line)).join("\n");
  const sum = createHash("sha256").update(plan && `${plan}\n`).digest("hex");
  return `said=$( ${transaction.simulate} 2>&1 8>&-); code=$?
if ${lockedOut(manager)}; then
  printf '%s\\n' "$said"
elif [ "$(printf '%s\\n' "$said" | grep -aE ${shellQuote(manager.planLine.source)} | sha256sum)" = "${sum}  -" ]; then
  ${apply}
else
  printf '%s\\n' "$said" "astu: nothing was installed, as the pending packages changed after the preview"; code=1
fi`;
}

/** The apply itself. It writes only to files, so that a daemon which it starts holds no pipe. */
function applyProgram(order: ApplyOrder): Program {
  const { manager, lockTimeout } = order;
  const upgrade = whileLocked(manager, attempt(order), lockTimeout);
  return {
    setUp: `${PLAIN_ENVIRONMENT}
${manager.environment}
run=$astu_run
. "$run/proxies"; rm "$run/proxies"
: >"$run.open"`,
    body: `exec >>"$run/log" 2>&1
# Two operators may start at the same moment. The lock is kept from the manager, lest a daemon inherit it.
exec 8>>${APPLIES}/lock
chmod 600 ${APPLIES}/lock
flock 8 || exit
upgrade() {
${upgrade}
}
${manager.applying}
echo $code >"$run/status.new" && sync "$run/status.new" "$run/log" && mv "$run/status.new" "$run/status"
sync "$run"
exit $code`,
  };
}

/** Starts an apply and follows it. Proxies go by file, as they may hold a password. */
export function startScript(id: string, order: ApplyOrder): string {
  return `${PRELUDE}
mkdir -p ${APPLIES}
${makeFolder(id, APPLIES)}
true >"$astu_run/log" || astu_fail full
export -p | grep -iE '^export (https?|ftp|no)_proxy=' >"$astu_run/proxies"
${launchScript(applyProgram(order), NO_LIMITS, { service: `astu-update-${id}` })}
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
