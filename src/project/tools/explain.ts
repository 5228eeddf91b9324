import type { Failure } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";
import { THIS_MACHINE } from "../host.ts";
import { locateTools, type MissingTool } from "./locate.ts";
import { missingTools, type Preamble } from "./missing.ts";
import { isInstallable } from "./packages.ts";

const NOT_FOUND_CODE = 127;
const NAME = String.raw`(\w[\w.+-]*)`;
/** As zsh and fish say it; bash, dash and BusyBox; env; make; and Go's os/exec. */
const COMPLAINTS = [
  `(?:command not found|Unknown command): ${NAME}$`,
  `(?:^|: )${NAME}: (?:command )?not found$`,
  `env: ['‘]?${NAME}['’]?: No such file or directory$`,
  `^g?make(?:\\[\\d+\\])?: ${NAME}: (?:No such file or directory|Command not found)$`,
  `exec: "${NAME}": executable file not found`,
].map((pattern) => new RegExp(pattern));

export interface FailedCommand {
  readonly command: string;
  readonly exitCode: number;
  /** Its end is enough. */
  readonly stderr: string;
}

/** The tool that a failed command seems to have lacked. */
export function suspectedTool({ command, exitCode, stderr }: FailedCommand): string | undefined {
  if (exitCode === 0) return undefined;
  for (const line of stderr.slice(-8192).split(/\r?\n/).reverse()) {
    for (const complaint of COMPLAINTS) {
      const tool = complaint.exec(line)?.[1];
      if (tool) return tool;
    }
  }
  // The shell may speak another language, or have been silenced.
  return exitCode === NOT_FOUND_CODE ? /^\s*(?:\w+=\S*\s+)*(\w[\w.+-]*)(?:\s|$)/.exec(command)?.[1] : undefined;
}

/**
 * The tool that a command failed for, if the host confirms its lack. It may be called after any failure: it asks the
 * host only where there is a suspect, and never throws.
 */
export async function findMissingTool(
  session: Session,
  failed: FailedCommand,
  preamble: Preamble,
  signal: AbortSignal,
): Promise<MissingTool | undefined> {
  const suspect = suspectedTool(failed);
  if (!suspect) return undefined;
  try {
    const [missing] = await locateTools(session, await missingTools(session, [suspect], preamble, signal), signal);
    return missing;
  } catch {
    // The command's own failure is what counts.
    return undefined;
  }
}

/** Required tools that are missing, as one failure. */
export function explainRequirements(host: string, tools: readonly MissingTool[]): Failure {
  const each = tools.map((tool) => describeMissing(tool, host));
  return {
    code: "DEPENDENCY_MISSING",
    message: each.map(({ message }) => message).join("; "),
    suggestion: [...new Set(each.map(({ suggestion }) => suggestion))].join(" "),
  };
}

/** The set-up command that puts a folder on the PATH. */
export function pathCommand(folder: string): string {
  return `export PATH="${folder.replace(/[\\"$`]/g, "\\$&").replace(/^~/, "$HOME")}:$PATH"`;
}

export function describeMissing({ tool, folder }: MissingTool, host: string, required = true): Required<Failure> {
  const code = "DEPENDENCY_MISSING";
  // It has no entry of its own, and provision does not install there.
  const here = host === THIS_MACHINE;
  if (folder !== undefined) {
    return {
      code,
      message: `${tool} is in ${folder}, which is not on the PATH that commands get`,
      suggestion: `Add '${pathCommand(folder)}' to ${here ? "defaults.setup" : `the setup_commands of ${host}`}.`,
    };
  }
  const provision = `'astu project provision --host ${shellQuote(host)}'`;
  const suggestion = here
    ? `Install ${tool} on ${host}, or add its folder to PATH.`
    : !isInstallable(tool)
    ? `Install ${tool} on ${host}. If it is there, add its folder to PATH in that host's setup_commands.`
    : required
    ? `Run ${provision}.`
    : `Add ${tool} to 'require' in the project file, then run ${provision}.`;
  return { code, message: `${tool} is not installed`, suggestion };
}
