import { AstuError } from "../../base/error.ts";
import { MOST_UNPROVEN_TRIES } from "../../base/password_guard.ts";
import type { WrapperHandshake } from "./handshake.ts";

export interface Sudo {
  /** Absent means sudo's own default, which is root. It holds no quote, backslash or `!`. */
  readonly user?: string;
}

const NO_SUDO = 97;

/** What the plan says of it. */
export function sudoNotes(sudo: Sudo | undefined): [string, string][] {
  return sudo ? [["sudo", `as ${sudo.user ?? "root"}`]] : [];
}

/**
 * Runs the script `$0`, in a process group that the watcher may kill. Dropbear gives a command without a terminal none,
 * and leaves it in that of the connection.
 */
const IN_OWN_GROUP = "own=; { [ -t 0 ] || kill -s 0 -- -$2 || kill -s 0 -- -$$; } 2>/dev/null || " +
  'own=$(command -v setsid); exec $own /bin/sh -c "$0" astu "$@"';

/** It dies of the user's SIGTERM, which the watcher can see. Unlike a bare `sleep`, it outlives a `pkill sleep`. */
const SENTINEL = "while kill -0 $$; do sleep 1; done </dev/null >/dev/null 2>&1 & trap : TERM";

/**
 * The command line that runs `script`, which holds no single quote, under sudo. Its outer shell stays, as the one
 * process that the user's own SIGKILL is sure to reach. The prompt is put together there, so that an echo of the command
 * line cannot pass for it. csh would take the `!` of `$!` for history unless a space follows.
 */
export function sudoCommandLine({ user }: Sudo, id: string, script: string): string {
  const outer = `command -v sudo >/dev/null || exit ${NO_SUDO}; ${SENTINEL}; ` +
    `sudo -H -S -p "$1:password:" ${
      user ? '-u "$4" ' : ""
    }-- /bin/sh -c "$2" "$3" "$1" "$$" "$SHELL" "$HOME" $! $PPID; exit $?`;
  return `exec /bin/sh -c '${outer}' astu ${id} '${IN_OWN_GROUP}' '${script}'${user ? ` '${user}'` : ""}`;
}

/** Why sudo did not start the wrapper. Its own words may name the host, so they go to stderr and not in here. */
export function sudoFailure({ prompts, password, heldBack }: WrapperHandshake, code: number, said: string): AstuError {
  const denied = (message: string, suggestion: string) => new AstuError("PERMISSION_DENIED", message, { suggestion });
  if (code === NO_SUDO) {
    return new AstuError("DEPENDENCY_MISSING", "sudo is not installed", {
      suggestion: "Install it, or log in as the user that you need with --user.",
    });
  }
  if (heldBack) {
    const who = heldBack === "refused" ? "this host" : `${MOST_UNPROVEN_TRIES} other hosts`;
    return denied(
      `sudo's password was not tried, as it had failed on ${who}`,
      "Check the password. More tries could lock the account.",
    );
  }
  if (prompts > 0 && password === undefined) {
    return denied("sudo needs a password", "Pass --ask-sudo-pass, or --password-file.");
  }
  if (prompts > 1 || /incorrect password/.test(said)) {
    return denied("sudo did not accept the password", "Check the password. It was tried once.");
  }
  if (/not in the sudoers|not allowed to|may not run sudo/.test(said)) {
    return denied("sudoers does not let this user run the command", "The user needs a rule that allows /bin/sh.");
  }
  if (/must have a tty/.test(said)) {
    return denied("sudo needs a terminal", "Pass --pty to run, or turn requiretty off in sudoers.");
  }
  if (/unknown user/.test(said)) return denied("sudo does not know that user", "Check --sudo-user.");
  return denied("sudo did not run the command", "'astu output stderr' shows what it said.");
}
