import type { Failure } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { BORN } from "./layout.ts";

const SWEEP_DAYS = 30;

/** What follows `fail` in a script's answer. After each, nothing has been started. */
export const REFUSALS: Readonly<Record<string, Failure>> = {
  full: {
    code: "HOST_DISK_FULL",
    message: "the target's disk is full, so nothing ran",
    suggestion: "A detached command keeps its output under ~/.local/state/astu there. Make room, or drop --detach.",
  },
  folder: {
    code: "PERMISSION_DENIED",
    message: "the target has nowhere to keep a detached command's output",
    suggestion: "The user must be able to write to its home, /var/tmp or /tmp.",
  },
  tools: {
    code: "DEPENDENCY_MISSING",
    message: "the target lacks a program that a detached command needs",
    suggestion: "It needs dd, head, mkfifo, sleep, tail and wc, and setsid or perl.",
  },
  logout: {
    code: "DEPENDENCY_MISSING",
    message: "systemd would end the command at log-out, so it was not started",
    suggestion: "Run 'loginctl enable-linger' there as that user, or pass --sudo.",
  },
  elsewhere: {
    code: "TARGET_INVALID",
    message: "another machine answered than the one that has the command",
    suggestion: "Its name or address now leads elsewhere. Try again when it leads back.",
  },
};

/** What every script starts with. A container's restart shows in its first process. */
export const PRELUDE = `exec 2>/dev/null
${BORN}
astu_fail() { [ -z "$astu_unsent" ] || rm -rf "$astu_run"; echo "fail $1"; exit; }
astu_alive() {
  for astu_by in "$1"/by_*; do
    [ -e "$astu_by" ] || return 1
    astu_by=\${astu_by##*/by_}; astu_pid=\${astu_by%_*}
    if [ -n "\${astu_by#*_}" ]
    then [ "$astu_was" = "$astu_boot" ] && astu_born $astu_pid && [ $astu_born = \${astu_by#*_} ] && return
    else case $(ps -ww -o args= -p $astu_pid) in *"$1"*) return 0;; esac
    fi
  done
  return 1
}
astu_is_here() {
  astu_was=; { read -r astu_was && read -r astu_id && read -r astu_name; } <"$1/place" || return 0
  [ "$astu_was" = "$astu_boot" ] || [ "$astu_name" = "$astu_host" ] || [ "$astu_id" = "$astu_machine" ]
}
astu_unsent= astu_machine=; read -r astu_machine </etc/machine-id
read -r astu_host </proc/sys/kernel/hostname || astu_host=$(uname -n)
if read -r astu_boot </proc/sys/kernel/random/boot_id
then astu_born 1; astu_boot=$astu_boot.$astu_born
else astu_boot=$(PATH=$PATH:/sbin:/usr/sbin; sysctl -n kern.bootsessionuuid || sysctl -n kern.boottime)
fi`;

/** A folder's name starts with the time of its job, so only the old ones cost a process. */
function sweep(now: number): string {
  const oldest = Math.floor((now - SWEEP_DAYS * 86_400_000) / 2 ** 16);
  return `for astu_old in "\${astu_run%/*}"/${"[0-9a-f]".repeat(8)}-*; do
  astu_time=\${astu_old##*/}
  [ -d "$astu_old" ] && [ $((0x\${astu_time%%-*})) -lt ${oldest} ] || continue
  if astu_is_here "$astu_old"; then ! astu_alive "$astu_old"; else ls "$astu_old"/exit_* >/dev/null; fi &&
    astu_new=$(find "$astu_old" -mtime -${SWEEP_DAYS}) && [ -z "$astu_new" ] && rm -rf "$astu_old"
done`;
}

const USUAL_PLACES = [
  '"${XDG_STATE_HOME:-${HOME:-.}/.local/state}/astu/jobs"',
  '"/var/tmp/astu-$(id -u)"',
  '"/tmp/astu-$(id -u)"',
];

/**
 * Makes a private folder of this name, which starts with a UUIDv7, and sweeps those beside it. A `parent` takes the
 * place of the user's own folders, and is the caller's to sweep.
 */
export function makeFolder(name: string, parent?: string): string {
  const places = parent === undefined ? USUAL_PLACES : [shellQuote(parent)];
  return `for astu_tool in dd head mkfifo sleep tail wc; do command -v $astu_tool >/dev/null || astu_fail tools; done
command -v setsid >/dev/null || command -v perl >/dev/null || astu_fail tools
astu_make() {
  astu_run=$1/${shellQuote(name)}
  case $1 in /*) ;; *) return 1;; esac
  astu_said=$(LC_ALL=C exec mkdir -p -m 700 "$1" "$astu_run" 2>&1) && [ -O "$1" ] && [ ! -L "$1" ] && return
  case $astu_said in *"No space"*|*[Qq]"uota exceeded"*) astu_fail full;; esac
  return 1
}
${places.map((place) => `astu_make ${place}`).join(" || ")} || astu_fail folder
astu_unsent=1
${parent === undefined ? sweep(Date.now()) : ""}
printf '%s\\n' "$astu_boot" "$astu_machine" "$astu_host" >"$astu_run/place" || astu_fail full`;
}

/** Makes the folder, and keeps so many bytes of stdin in it. */
export function uploadScript(name: string, bytes: number): string {
  return `${PRELUDE}
${makeFolder(name)}
cat >"$astu_run/stdin" || astu_fail full
[ $(wc -c <"$astu_run/stdin") = ${bytes} ] || { rm -rf "$astu_run"; exit 1; }
printf 'ready %s\\n' "$astu_run"`;
}
