import type { Failure } from "../base/error.ts";
import { shellQuote, singleQuote } from "../base/shell/shell_quote.ts";
import { pathWord } from "./shell/host_path.ts";
import { POSIX_SHELLS } from "./shell/posix_command.ts";
import type { Program } from "./shell/wrapper.ts";

/** What one task of `run` is to do, with its templates filled. */
export interface ProgramSpec {
  readonly what: { readonly command: string; readonly local: boolean } | ScriptWork;
  readonly env: readonly (readonly [name: string, value: string])[];
  /** A `hostPath`. */
  readonly cwd?: string;
}

interface ScriptWork {
  readonly script: string;
  readonly args: readonly string[];
}

const [NO_FOLDER, NO_INTERPRETER, NO_TEMP_FILE] = [71, 72, 73];
const FAILURES: Readonly<Record<number, Failure>> = {
  [NO_FOLDER]: {
    code: "COMMAND_FAILED",
    message: "cannot enter the folder of --cwd, so nothing ran",
    suggestion: "Check that it exists, and that the user may enter it.",
  },
  [NO_INTERPRETER]: {
    code: "DEPENDENCY_MISSING",
    message: "the script's interpreter is not installed",
    suggestion: "Install it, or change the script's first line.",
  },
  [NO_TEMP_FILE]: {
    code: "COMMAND_FAILED",
    message: "cannot write the script to a temporary file",
    suggestion: "Check that /tmp, or the target's TMPDIR, can be written and has room.",
  },
};

/** A command keeps the log-in shell that it has unwrapped, where that shell reads quotes as sh does. */
const CHOOSE_SHELL = `case $astu_shell in ${POSIX_SHELLS}) ;; *) astu_shell=/bin/sh;; esac`;

/** The program for a command or a script that needs more than a plain `exec`. */
export function runProgram({ what, env, cwd }: ProgramSpec): Program {
  const enter = cwd === undefined ? [] : [`cd ${pathWord(cwd)} || exit ${NO_FOLDER}`];
  const exports = env.map(([name, value]) => `export ${name}=${singleQuote(value)}`);
  const { setUp, body, cleanUp } = "script" in what ? scriptParts(what) : {
    setUp: what.local ? "astu_shell=/bin/sh" : CHOOSE_SHELL,
    body: `exec "$astu_shell" -c -- ${singleQuote(what.command)}`,
    cleanUp: undefined,
  };
  return { setUp: [...enter, setUp].join("\n"), failures: FAILURES, body: [...exports, body].join("\n"), cleanUp };
}

/**
 * The file loses its name before it is written, so that not even a kill leaves it behind. astu reads the shebang
 * itself, as the kernel would, since /tmp is often mounted noexec.
 */
function scriptParts({ script, args }: ScriptWork): Program {
  const [, interpreter = "/bin/sh", argument] = /^#![ \t]*(\S+)[ \t]*(.*?)[ \t]*(?:\n|$)/.exec(script) ?? [];
  const words = [interpreter, ...argument ? [argument] : []].map(shellQuote).join(" ");
  // These resolve the script's path, and so cannot open one that has no name.
  const needsName = /\b(?:node|nodejs|deno|bun)\b/.test(words);
  return {
    setUp: [
      `command -v ${shellQuote(interpreter)} >/dev/null || exit ${NO_INTERPRETER}`,
      `astu_temp=$(mktemp "\${TMPDIR:-/tmp}/astu.XXXXXXXX") || exit ${NO_TEMP_FILE}`,
      'astu_file=$astu_temp; exec 7>"$astu_temp" 8<"$astu_temp"',
      ...needsName ? [] : ['if [ -r /dev/fd/8 ]; then rm -f "$astu_temp"; astu_temp= astu_file=/dev/fd/8; fi'],
      `printf %s ${singleQuote(script)} >&7 || { rm -f "$astu_temp"; exit ${NO_TEMP_FILE}; }`,
      "exec 7>&-",
    ].join("\n"),
    body: [`exec ${words} "$astu_file"`, ...args.map(singleQuote)].join(" "),
    cleanUp: '[ -z "$astu_temp" ] || rm -f "$astu_temp"',
  };
}
