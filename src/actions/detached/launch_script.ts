import { singleQuote } from "../../base/shell/shell_quote.ts";
import type { Program } from "../shell/wrapper.ts";
import { CLAIM, IS_UNCLAIMED, OWN_SESSION } from "./layout.ts";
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

/**
 * A scope is outside the log-in's cgroup. A user's own lasts only where its manager lingers. sudo drops the variable
 * that leads to that manager.
 */
const CHOOSE_SCOPE = `astu_scope=
if [ -w /run/systemd/system ]; then astu_scope='systemd-run --quiet --scope'
elif [ -d /run/systemd/system ] && astu_ends_at_logout; then
  astu_scope="env XDG_RUNTIME_DIR=/run/user/$(id -u) systemd-run --user --quiet --scope"
  [ "$(loginctl show-user "$(id -u)" -p Linger)" = Linger=yes ] && $astu_scope true || astu_fail logout
fi`;

const RUNNER = '/bin/sh "$astu_run/runner.$$" "$astu_run" "$astu_run/body.$$"';

const IN_SCOPE = `astu_launch $astu_scope
[ -e "$astu_run/taken" ] || [ -z "$astu_scope" ] || astu_ends_at_logout || astu_launch`;

/** KillMode=process spares what the command leaves running. systemd-run does not wait for the service to begin. */
function asService(name: string): string {
  return `astu_shell= astu_home=
if [ -d /run/systemd/system ] &&
  systemd-run --quiet --unit=${name} --property=KillMode=process --property=IgnoreSIGPIPE=no ${RUNNER}
then
  astu_left=600
  until [ -e "$astu_run/begun" ] || [ -e "$astu_run"/exit_* ] || [ $((astu_left -= 1)) = 0 ]; do sleep 0.1; done
else astu_launch env -i "PATH=$PATH"
fi`;
}

interface Launch {
  /** Shell code that runs once nothing stands in the way. If it exits, nothing starts. */
  readonly gate?: string;
  /** For root: the command gets none of the log-in's environment, and under systemd is a service of this name. */
  readonly service?: string;
}

/** Starts the command in `$astu_run`. Any number of these may run, at any time: the claim lets one through. */
export function launchScript(program: Program, limits: HostLimits, { gate = "", service }: Launch): string {
  return `${OWN_SESSION}
${service ? "" : `${ENDS_AT_LOGOUT}\n${CHOOSE_SCOPE}`}
astu_launch() {
  : "$(astu_own "$@" ${RUNNER} "$astu_shell" "$astu_home" </dev/null 4>&1 >/dev/null &)"
}
printf %s ${singleQuote(runnerScript(limits))} >"$astu_run/runner.$$" || astu_fail full
${gate}
astu_unsent=
if printf %s ${singleQuote(bodyScript(program))} >"$astu_run/body.$$"; then
${service ? asService(service) : IN_SCOPE}
else true >"$astu_run/full"
fi
[ -e "$astu_run/begun" ] || true >"$astu_run/body.$$"`;
}

/** Sees to it that a command which has not started by now never does. */
export const VOID_UNCLAIMED = `if ${IS_UNCLAIMED}; then
  ${CLAIM} && true >"$astu_run/void"
  ! ${IS_UNCLAIMED} || astu_fail full
fi`;
