import { pathWord } from "../shell/host_path.ts";
import type { Program } from "../shell/wrapper.ts";
import { DESCRIBE } from "./describe.ts";

const [MISSING, UNREADABLE, SPECIAL, NO_TAR] = [71, 72, 73, 74];

/**
 * Sends the line `folder` and a tar archive, or a file's description and its bytes. A file needs no tar, which would
 * also take one under /proc for empty.
 */
export function pullProgram(source: string): Program {
  return {
    setUp: `${DESCRIBE}
source=${pathWord(source)}
[ -e "$source" ] || { ls -Ld "$source" 2>&1 | grep -q 'ermission denied' && exit ${UNREADABLE}; exit ${MISSING}; }
[ -r "$source" ] || exit ${UNREADABLE}
if [ -d "$source" ]; then
  command -v tar >/dev/null || exit ${NO_TAR}
  cd -P "$source" || exit ${UNREADABLE}
  source=.
else [ -f "$source" ] || exit ${SPECIAL}; fi`,
    body: `if [ -d "$source" ]; then echo folder; COPYFILE_DISABLE=1 tar -cf - .
else describe "$source" && cat "$source"; fi`,
    failures: {
      [MISSING]: { code: "COMMAND_FAILED", message: "the source does not exist", suggestion: "Check the path." },
      [UNREADABLE]: { code: "PERMISSION_DENIED", message: "the source cannot be read", suggestion: "Try --sudo." },
      [SPECIAL]: {
        code: "COMMAND_FAILED",
        message: "the source is neither a file nor a folder",
        suggestion: "Read it with astu run.",
      },
      [NO_TAR]: { code: "DEPENDENCY_MISSING", message: "the target has no tar", suggestion: "Install it there." },
    },
  };
}
