import { encodeScript } from "../../base/shell/encode_script.ts";
import { portableQuote } from "../../base/shell/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";

/** Patterns of the shells that read quotes as sh does. */
export const POSIX_SHELLS = "*/bash|*/zsh|*/ksh|*/mksh|*/dash|*/ash";

const LOADER = `case $SHELL in ${POSIX_SHELLS}) ;; *) SHELL=/bin/sh;; esac; exec "$SHELL" -c -- "$(printf %b "$1")"`;

/** POSIX shell code as a command for this session. It runs in the account's shell where that can read it, or else in sh. */
export function posixCommand({ hasLoginShell }: Session, code: string): string {
  return hasLoginShell ? `exec /bin/sh -c '${LOADER}' astu ${portableQuote(encodeScript(code))}` : code;
}
