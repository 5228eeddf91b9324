import { pathWord } from "../../shell/host_path.ts";
import type { Program } from "../../shell/wrapper.ts";
import { DIALOGUE_BODY } from "../dialogue.ts";
import { HOST_TOOL_FAILURES, HOST_TOOLS } from "../host_tools.ts";

const [MISSING, UNREADABLE, SPECIAL] = [71, 72, 73];
/** A file that the kernel makes up as it is read reports a size of 0, or of one page. */
const LARGEST_MADE_UP = 1024 * 1024;

/** `list PATH` says a letter and a path for it and all that it holds. Only PATH itself is followed if it is a link. */
const LIST = `list() {
  if [ -d "$1" ]; then
    if [ -r "$1" ] && [ -x "$1" ]; then say "d$1"; else say "u$1"; return; fi
    for name in "$1"/.[!.]* "$1"/..?* "$1"/*; do
      if [ -h "$name" ]; then link "$name"; else list "$name"; fi
    done
  elif [ -f "$1" ]; then if [ -r "$1" ]; then say "f$1"; else say "u$1"; fi
  elif [ -e "$1" ]; then say "s$1"
  elif [ -h "$1" ]; then link "$1"; fi
}
link() { if to=$(readlink "$1" && echo .); then say "l$1"; say "\${to%??}"; else say "u$1"; fi; }
describe_each() {
  if all=$(describe "$@" 2>/dev/null); then printf '%s\\n' "$all"; else for name; do describe "$name" || echo gone; done; fi
}`;

/**
 * `send PATH` answers with a description, that many bytes, and the SHA-256 of a second reading of them. Both readings
 * are of one open file, so a rename meanwhile does no harm. A file that does not end where its size says, as under
 * /proc, may differ at each reading: it is read once, into memory, and follows its sum as base64.
 */
const SEND = `send() (
  path=$1
  for try in 1 2 3 4 5 ''; do
    [ -n "$try" ] || { say replaced; exit; }
    before=$(describe "$path") && exec 5<"$path" 6<"$path" || exit
    set -- $before; size=$3 inode=$5 found=$3
    [ $size -gt ${LARGEST_MADE_UP} ] || found=$(first $((size + 1)) <"$path" | wc -c)
    after=$(describe "$path") || exit
    set -- $after
    [ "$5" != "$inode" ] || break
  done
  if [ $found != $size ] && [ "$3" = $size ]; then
    text=$(base64 <&5) || exit
    say "$before"; mark; mark; say "$(printf %s "$text" | sums)"; say "$text"
  else
    say "$before"; mark; first $size <&5; mark; say "$(first $size <&6 | sums)"
  fi
)`;

/** The functions that a pull's steps call. It enters `source` if that is a folder. */
export function pullProgram(source: string): Program {
  return {
    setUp: `${HOST_TOOLS}\n${LIST}\n${SEND}
source=${pathWord(source)}
[ -e "$source" ] || { ls -Ld "$source" 2>&1 | grep -q 'ermission denied' && exit ${UNREADABLE}; exit ${MISSING}; }
[ -r "$source" ] || exit ${UNREADABLE}
if [ -d "$source" ]; then cd -P "$source" || exit ${UNREADABLE}; source=.
else [ -f "$source" ] || exit ${SPECIAL}; fi`,
    body: DIALOGUE_BODY,
    failures: {
      ...HOST_TOOL_FAILURES,
      [MISSING]: {
        code: "COMMAND_FAILED",
        message: "the source does not exist",
        suggestion: "Check the path. Wildcards need --glob.",
      },
      [UNREADABLE]: { code: "PERMISSION_DENIED", message: "the source cannot be read", suggestion: "Try --sudo." },
      [SPECIAL]: {
        code: "COMMAND_FAILED",
        message: "the source is neither a file nor a folder",
        suggestion: "Read it with astu run.",
      },
    },
  };
}
