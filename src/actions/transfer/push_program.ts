import type { Failure } from "../../base/error.ts";
import type { Program } from "../shell/wrapper.ts";
import { DESCRIBE } from "./describe.ts";
import { DIALOGUE_BODY } from "./dialogue.ts";

/** The exit codes by which a push's shell says what went wrong. */
export const Fault = { NoHash: 71, NoTar: 72, Folder: 73, Write: 74, Check: 75, Finish: 76 } as const;

const SEE_STDERR = "'astu output stderr' shows what the target said.";
const failed = (message: string, suggestion: string): Failure => ({ code: "COMMAND_FAILED", message, suggestion });

export const PUSH_FAILURES: Readonly<Record<number, Failure>> = {
  [Fault.NoHash]: {
    code: "DEPENDENCY_MISSING",
    message: "the target has no program for SHA-256",
    suggestion: "Install sha256sum, shasum or openssl there.",
  },
  [Fault.NoTar]: { code: "DEPENDENCY_MISSING", message: "the target has no tar", suggestion: "Install it there." },
  [Fault.Folder]: failed("cannot make or enter the destination's folder", `It may need --sudo. ${SEE_STDERR}`),
  [Fault.Write]: failed("cannot write to the destination, so no file changed", `It may need --sudo. ${SEE_STDERR}`),
  [Fault.Check]: failed(
    "what arrived differs from the source, so no file changed",
    "Push again, while nothing writes to the source.",
  ),
  [Fault.Finish]: failed("cannot put a file in place, or set its mode or time", `It may need --sudo. ${SEE_STDERR}`),
};

export const PUSH_BROKE_OFF = failed("the push broke off on the target", SEE_STDERR);

/** How the SHA-256 of nothing starts. */
const EMPTY_HASH = "e3b0c44298fc1c149afb";

/**
 * The functions that a push's steps call. openssl is tried first, as it is several times as fast as the others. `mv`
 * would move a file into a link to a folder, unless it is told not to.
 */
export const PUSH_PROGRAM: Program = {
  setUp: `${DESCRIBE}
for hasher in 'openssl dgst -sha256 -r' sha256sum 'shasum -a 256' 'sha256 -r' ''; do
  [ -n "$hasher" ] || exit ${Fault.NoHash}
  case $($hasher </dev/null 2>&1) in ${EMPTY_HASH}*) break;; esac
done
sums() { $hasher "$@" | while read -r sum _; do echo "$sum"; done; }
kinds() {
  for name; do
    if [ -h "$name" ]; then echo link; elif [ -d "$name" ]; then echo folder
    elif [ -f "$name" ]; then if [ -r "$name" ]; then echo file; else echo unreadable; fi
    elif [ -e "$name" ]; then echo special; else echo absent; fi
  done
}
leads() { if [ "$(readlink "$1"; echo .)" = "$2
." ]; then echo same; else echo other; fi; }
put() {
  if [ -d "$2" ]; then mv -fT "$1" "$2" 2>/dev/null || mv -fh "$1" "$2" 2>/dev/null || { rm -f "$2" && mv "$1" "$2"; }
  else mv -f "$1" "$2"; fi
}`,
  failures: PUSH_FAILURES,
  body: DIALOGUE_BODY,
};
