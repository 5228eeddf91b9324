import type { Failure } from "../../../base/error.ts";
import type { Program } from "../../shell/wrapper.ts";
import { DIALOGUE_BODY } from "../dialogue.ts";
import { HOST_TOOL_FAILURES, HOST_TOOLS } from "../host_tools.ts";
import { KEPT_TOOLS } from "../kept/layout.ts";
import { SWEEP } from "../temp_names.ts";

/** The exit codes by which a push's shell says what went wrong. */
export const PushFault = { NoTar: 72, Folder: 73, Write: 74, Check: 75, Owner: 76, ForeignLink: 77, Loop: 78 } as const;

const SEE_STDERR = "'astu output stderr' shows what the target said.";
const failed = (message: string, suggestion: string): Failure => ({ code: "COMMAND_FAILED", message, suggestion });

export const NOT_AS_SENT = failed(
  "what arrived differs from the source, so no file changed",
  "Push again, while nothing writes to the source.",
);

const FAILURES: Readonly<Record<number, Failure>> = {
  ...HOST_TOOL_FAILURES,
  [PushFault.NoTar]: { code: "DEPENDENCY_MISSING", message: "the target has no tar", suggestion: "Install it there." },
  [PushFault.Folder]: failed("cannot make or enter the destination's folder", `It may need --sudo. ${SEE_STDERR}`),
  [PushFault.Write]: failed("cannot write to the destination, so no file changed", `It may need --sudo. ${SEE_STDERR}`),
  [PushFault.Check]: NOT_AS_SENT,
  [PushFault.Owner]: failed(
    "cannot give a file to the user or group of --owner, so no file changed",
    `Check that the target knows them. It may need --sudo. ${SEE_STDERR}`,
  ),
  [PushFault.ForeignLink]: {
    code: "PERMISSION_DENIED",
    message: "the destination leads through another user's link, which root does not follow",
    suggestion: "'astu output stderr' names the link. Push to where it leads, or as its owner with --sudo-user.",
  },
  [PushFault.Loop]: failed("the destination leads through too many links", "Check for a link that leads to itself."),
};

/**
 * `follow PATH` sets `place` to the same place with no link on the way. A link under /proc, such as a process's `root`,
 * may lead elsewhere than it reads, and so is kept.
 */
const FOLLOW = `follow() {
  rest=$1 hops=0
  case $rest in /*) place=;; *) place=.;; esac
  while [ -n "$rest" ]; do
    part=\${rest%%/*}
    case $rest in */*) rest=\${rest#*/};; *) rest=;; esac
    case $part in ''|.) continue;; esac
    above=$place place=$place/$part
    [ -h "$place" ] || continue
    [ $((hops += 1)) -le 40 ] || exit ${PushFault.Loop}
    if [ "$me" = 0 ] && [ "$(owner "$place")" != 0 ]; then
      printf "%s is another user's link\\n" "$place" >&2; exit ${PushFault.ForeignLink}
    fi
    to=$(readlink "$place" && echo .) || exit ${PushFault.Folder}
    to=\${to%??}
    case $to in /*) above= next=$to;; *) next=$above/$to;; esac
    if [ ! -e "$place" ] || [ "$place" -ef "$next" ]; then place=$above rest=$to/$rest; fi
  done
  place=\${place:-/}
}`;

const LOOK = `kinds() {
  for name; do
    if [ -h "$name" ]; then echo link; elif [ -d "$name" ]; then echo folder
    elif [ -f "$name" ]; then if [ -r "$name" ]; then echo file; else echo unreadable; fi
    elif [ -e "$name" ]; then echo special; else echo absent; fi
  done
}
leads() { if [ "$(readlink "$1"; echo .)" = "$2
." ]; then echo same; else echo other; fi; }
can_make() { true 2>/dev/null >"$1" && rm -f "$1"; }
in_use() {
  { stat -L -c %i /proc/[0-9]*/fd/* /proc/[0-9]*/exe
    cat /proc/[0-9]*/maps | awk '!seen[$5]++ { print $5 }'; } 2>/dev/null | sort -u
}`;

/**
 * The ways in which `TEMP` takes the place of `PATH`. Each returns 1 where PATH is as it was, and 2 where it is neither
 * old nor new.
 *
 * - `move` renames. `mv` would move a file into a link to a folder, unless it is told not to.
 * - `rewrite` writes in place, and puts the old content back if that fails.
 * - `replace` renames, or else writes in place, as a bind mount needs.
 * - `refill` keeps attributes that no tool there can copy. The new file stands in while the old one, under a second name,
 *   takes the new content, and then the old one returns.
 */
const PUT = `move() {
  if [ -d "$2" ]; then mv -fT "$1" "$2" 2>/dev/null || mv -fh "$1" "$2" 2>/dev/null || { rm -f "$2" && mv "$1" "$2"; }
  else mv -f "$1" "$2"; fi || return 1
}
rewrite() {
  [ ! -h "$2" ] && true >>"$2" && chmod u+r "$1" || return 1
  [ ! -r "$2" ] || cat "$2" >"$1.old" || { rm -f "$1.old"; return 1; }
  if cat "$1" >"$2"; then rm -f "$1" "$1.old"; rewritten=1; return 0; fi
  rm -f "$1"; [ -f "$1.old" ] && cat "$1.old" >"$2" || return 2
  rm -f "$1.old"; return 1
}
replace() { mv -f "$1" "$2" 2>/dev/null || rewrite "$1" "$2"; }
refill() {
  [ ! -h "$2" ] && ln "$2" "$1.old" 2>/dev/null || { replace "$1" "$2"; return; }
  mv -f "$1" "$2" || { rm -f "$1.old"; return 1; }
  { [ -w "$1.old" ] || chmod u+w "$1.old"; } && cat "$2" >"$1.old" && mv -f "$1.old" "$2" && rewritten=1 || rm -f "$1.old"
  return 0
}
put() { rewritten=; "$2" "$3" "$4"; say "$1 $? $rewritten"; }`;

/** `inherit OLD NEW` copies the mode, owner, ACL, label and extended attributes. Only GNU's cp can. */
const INHERIT =
  'inherit() { cp --attributes-only --preserve=all --no-preserve=timestamps,links --preserve=xattr "$1" "$2"; }';

/** The functions that a push's steps call. */
export const PUSH_PROGRAM: Program = {
  setUp: [HOST_TOOLS, "me=$(id -u) astu_start=$PWD", FOLLOW, LOOK, SWEEP, PUT, INHERIT, KEPT_TOOLS].join("\n"),
  failures: FAILURES,
  body: DIALOGUE_BODY,
};

/** What follows a command whose failure ends the push. */
export function or(fault: number): string {
  return ` || exit ${fault}`;
}
