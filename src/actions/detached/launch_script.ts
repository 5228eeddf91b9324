import { singleQuote } from "../../base/shell/shell_quote.ts";
import type { Program } from "../shell/wrapper.ts";
import { OWN_SESSION } from "./layout.ts";
import { bodyScript, type HostLimits, runnerScript } from "./runner_script.ts";

/** A shell test, by the rules of logind.conf(5), of whether this log-in's processes end with it. */
const ENDS_AT_LOGOUT = `astu_ends_at_logout() (
  found=; while read -r line; do case $line in */session-*.scope*) found=1;; esac; done </proc/self/cgroup
  [ -n "$found" ] || exit 1
  user=\\"\${SUDO_USER:-\${LOGNAME:-$(id -un)}}\\"
  busctl get-property org.freedesktop.login1 /org/freedesktop/login1 org.freedesktop.login1.Manager \\
    KillExcludeUsers KillOnlyUsers KillUserProcesses | {
    read -r spared; read -r only; read -r all
    case $spared in *"$user"*) exit 1;; "as 0") [ "$user" != '"root"' ] || exit 1;; esac
    case $only in *"$user"*) exit 0;; "as 0") [ "$all" = "b true" ];; *) exit 1;; esac
  }
)`;

/** A scope is outside the log-in's cgroup. A user's own lasts only where its manager lingers. */
const CHOOSE_SCOPE = `astu_scope=
if [ -w /run/systemd/system ]; then astu_scope='systemd-run --quiet --scope'
elif [ -d /run/systemd/system ] && astu_ends_at_logout; then
  astu_scope='systemd-run --user --quiet --scope'
  [ "$(loginctl show-user "$(id -u)" -p Linger)" = Linger=yes ] && $astu_scope true || astu_fail logout
fi`;

/**
 * Starts the command in `$astu_run`, once astu has stored where that is and answered `go`. Any number of these may run,
 * at any time: the claim lets one through.
 */
export function launchScript(program: Program, limits: HostLimits): string {
  return `${OWN_SESSION}
${ENDS_AT_LOGOUT}
${CHOOSE_SCOPE}
astu_launch() {
  : "$(astu_own "$@" /bin/sh "$astu_run/runner.$$" "$astu_run" "$astu_run/body.$$" "$astu_shell" "$astu_home" \\
    </dev/null 4>&1 >/dev/null &)"
}
printf %s ${singleQuote(runnerScript(limits))} >"$astu_run/runner.$$" || astu_fail full
printf 'ready %s\\n' "$astu_run"
read -r astu_answer && [ "$astu_answer" = go ] || exit 1
astu_unsent=
if printf %s ${singleQuote(bodyScript(program))} >"$astu_run/body.$$"; then
  astu_launch $astu_scope
  [ -e "$astu_run/taken" ] || [ -z "$astu_scope" ] || astu_ends_at_logout || astu_launch
else true >"$astu_run/full"
fi
[ -e "$astu_run/begun" ] || true >"$astu_run/body.$$"`;
}
