import { Buffer } from "node:buffer";
import { posix } from "node:path";
import { AstuError } from "../../base/error.ts";
import { outputFrequencies } from "../../store/queries/frequencies.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { usage } from "../flag.ts";
import type { ConsoleState } from "./console_state.ts";
import { runLine } from "./run_line.ts";

/** A line that is `cd` and no more than one word, but for a last `;` or a comment. */
export const CHANGES_FOLDER =
  /^cd(?:[ \t]+--)?(?:[ \t]+(?!#)((?:[^\s;&|<>()'"\\]|\\.|'[^']*'|"[^"]*")+))?(?:[ \t]*;)?(?:[ \t]+#.*)?$/;

/** Any other `cd` with no command after it, which would seem to work and leave later lines where they were. */
export const ONLY_CHANGES_FOLDER = /^cd[ \t](?:\$\([^)]*\)|[<>]&|[^;&|\n])*;?$/;

/** Makes later lines run in a folder. A host that lacks it then fails them, and runs nothing elsewhere. */
export async function changeFolder(word: string | undefined, state: ConsoleState, cli: Cli): Promise<ExitCode> {
  const enter = (cwd: string | undefined): void => void ([state.previousCwd, state.cwd] = [state.cwd, cwd]);
  if (word === undefined || word === "-") return (enter(word && state.previousCwd), ExitCode.Ok);
  const isAnchored = /^['"]?[/~]/.test(word);
  const options = { isStep: true, ...isAnchored && { cwd: undefined } };
  const { code, selection } = await runLine(`cd ${word} >/dev/null && pwd`, state, cli, options);
  const [found, another] = outputFrequencies(selection.narrowed({ statuses: ["complete"] }), "stdout", true);
  if (cli.interrupts.drain.aborted) return code;
  if (!found) {
    throw new AstuError("FILE_NOT_FOUND", "no host could enter that folder, so the console stays where it was");
  }
  if (!another) enter(Buffer.concat([...found.value().pieces()]).toString().trimEnd().split("\n").at(-1));
  else if (/^(?:~(?=\/|$))?[\w.,:@%+=/{}-]*$/.test(word)) enter(isAnchored ? word : inFolder(state.cwd, word));
  else throw usage("that is another folder on each host, so the console stays where it was", "Write its path plainly.");
  return code;
}

/** A path on the targets, as it is meant from the console's folder. */
export function inFolder(cwd: string | undefined, path: string): string {
  if (cwd === undefined || /^[/~]/.test(path)) return path;
  return cwd.startsWith("/") && !/(^|\/)\.*$/.test(path) ? posix.join(cwd, path) : `${cwd}/${path}`;
}
