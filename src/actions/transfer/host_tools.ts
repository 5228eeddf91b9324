import type { Failure } from "../../base/error.ts";

const NO_HASH = 70;
/** How the SHA-256 of nothing starts. */
const EMPTY_HASH = "e3b0c44298fc1c149afb";

/**
 * The shell functions that a push and a pull share, for the tools of GNU, BusyBox and BSD. openssl is tried first, as
 * it is several times as fast as the others. OpenBSD's head cannot count bytes.
 */
export const HOST_TOOLS = `unset TAR_OPTIONS TAPE CDPATH POSIXLY_CORRECT; LC_ALL=C; export LC_ALL
if stat -c %a / >/dev/null 2>&1
then describe() { stat -L -c '%a %Y %s %h %d:%i %u:%g %U:%G' "$@"; }; owner() { stat -c %u "$1"; }
else describe() { stat -L -f '%Mp%Lp %m %z %l %d:%i %u:%g %Su:%Sg' "$@"; }; owner() { stat -f %u "$1"; }
fi
for hasher in 'openssl dgst -sha256 -r' sha256sum 'shasum -a 256' 'sha256 -r' ''; do
  [ -n "$hasher" ] || exit ${NO_HASH}
  case $($hasher </dev/null 2>&1) in ${EMPTY_HASH}*) break;; esac
done
sums() ( lines=$($hasher "$@"); set -f; IFS='
'; for line in $lines; do echo "\${line%% *}"; done )
if head -c 1 </dev/null 2>/dev/null
then first() { [ "$1" = 0 ] || head -c "$1"; }
else first() { [ "$1" = 0 ] || dd bs=1 count="$1" 2>/dev/null; }
fi
say() { printf '\\000%s\\000' "$1"; }`;

export const HOST_TOOL_FAILURES: Readonly<Record<number, Failure>> = {
  [NO_HASH]: {
    code: "DEPENDENCY_MISSING",
    message: "the target has no program for SHA-256",
    suggestion: "Install sha256sum, shasum or openssl there.",
  },
};
