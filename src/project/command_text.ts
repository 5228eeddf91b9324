import { singleQuote } from "../base/shell/shell_quote.ts";
import type { Env, Project, ProjectHost } from "./config/model.ts";
import { hostPathWord } from "./host_script.ts";

/** A container often has neither the variable nor bash. */
const DEFAULT_SHELL = '"${SHELL:-$(command -v bash || echo sh)}"';

export interface CommandOptions {
  /** The task's own variables. */
  readonly env?: Env;
  /** A folder below the project's, entered after the set-up, which is written for the root. */
  readonly cwd?: string;
  /** It is `run` or `exec`, which go through the host's `shell`. */
  readonly inShell?: boolean;
  /** It only looks for tools, maybe before the first sync, so it makes the folder and outlives a failed set-up. */
  readonly checking?: boolean;
}

/** A command as the host gets it: enter the folder, set up, export, run. Nothing runs after a part that failed. */
export function commandText(
  { defaults }: Project,
  host: ProjectHost,
  command: string,
  { env = {}, cwd, inShell, checking }: CommandOptions = {},
): string {
  const folder = hostPathWord(host.dir);
  const setUp = [...host.setupCommands, ...defaults.setup].filter((line) => line.trim() !== "");
  const variables = Object.entries({ ...host.env, ...defaults.env, ...env });
  const text = [
    `${checking ? `mkdir -p ${folder} && ` : ""}cd ${folder} || exit`,
    // The line end keeps a comment from swallowing the brace.
    ...setUp.map((line) => `{ ${line}\n}${checking ? "" : " || exit"}`),
    ...variables.map(([name, value]) => `export ${name}=${doubleQuote(value)}`),
    ...cwd === undefined ? [] : [`cd ${folder}/${singleQuote(cwd)} || exit`],
    command,
  ].join("\n");
  if (!inShell) return text;
  const shell = host.shell?.trim() || DEFAULT_SHELL;
  return `${shell}${/\s-[a-z]*c$/.test(shell) ? "" : " -c"} ${singleQuote(text)}`;
}

/** Whether words added to this shell text would be arguments, and not a new command, a comment or a here-document. */
export function takesArguments(command: string): boolean {
  const text = command.trimEnd();
  const lastLine = text.slice(text.lastIndexOf("\n") + 1).trim();
  if ([...text.matchAll(/<<-?[ \t]*['"\\]?([\w.-]+)/g)].some(([, word]) => word === lastLine)) return false;
  const bare = text.replace(
    /\\.|'[^']*'|"(?:\\.|[^"\\])*"|(?<=^|[\s;&|(])#[^\n]*/gs,
    (part) => part.startsWith("#") ? ";" : "x",
  );
  return !/[;&|]$/.test(bare);
}

/** It leaves `$` alone, so that `$PATH` is the host's. */
function doubleQuote(value: string): string {
  return `"${value.replace(/[\\"`]/g, "\\$&")}"`;
}
