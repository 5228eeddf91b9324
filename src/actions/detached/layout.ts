/**
 * A detached command's folder on its target holds:
 *
 * - `place`: the boot, machine ID and host name under which it was made.
 * - `stdin`, and `runner.N` and `body.N` for each try at starting it. A body is emptied as it starts.
 * - `taken`: whoever creates this decides, once and for all, whether the command runs. `void` says that it does not.
 * - `by_PID_BORN`, for each runner that tried.
 * - `begun`, once the set-up has passed, and `exit_HOW_FROM_TO`.
 * - `stdout.OFFSET` and `stderr.OFFSET`, then `stdout.end` and `stderr.end`, and `full` if any of it was not kept.
 *
 * Facts are in names, as a name is whole or absent after a crash, and needs no room on a full disk.
 */

/** How a stream is kept: a head, then segments of which the oldest go once `tail` bytes follow them. */
export interface Segments {
  readonly head: number;
  readonly tail: number;
  readonly size: number;
}

const SMALLEST_SEGMENT = 32 << 10;

/** The same head and tail as the store keeps of so many bytes. 0 is all. */
export function segmentsOf(limit: number): Segments {
  const head = limit ? Math.ceil(limit / 2) : Number.MAX_SAFE_INTEGER;
  return { head, tail: limit && limit - head, size: Math.max(Math.ceil(limit / 64), SMALLEST_SEGMENT) };
}

/** A shell function that becomes a program in a session of its own. macOS has no setsid. */
export const OWN_SESSION = `if command -v setsid >/dev/null
then astu_own() { exec setsid "$@"; }
else astu_own() { exec perl -e 'use POSIX; setsid; exec @ARGV' "$@"; }
fi`;

/** A shell function that gives a living process's start time, which tells it from a later one with the same ID. */
export const BORN = `astu_born() {
  astu_born=; read -r astu_stat </proc/$1/stat && set -- \${astu_stat##*) } && [ "$1" != Z ] && astu_born=\${20}
}`;

export const IS_UNCLAIMED = '[ ! -e "$astu_run/taken" ]';

/** A shell test that succeeds for one caller only. */
export const CLAIM = `{ set -C; true >"$astu_run/taken"; astu_won=$?; set +C; [ $astu_won = 0 ]; }`;
