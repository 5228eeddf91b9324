import type { Failure } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import { commandText } from "../command_text.ts";
import type { Project } from "../config/model.ts";
import type { Host } from "../host.ts";
import { hostPathWord, lastLine, runHostScript } from "../host_script.ts";
import { ask, tell } from "./ask.ts";
import { missingTools } from "./missing.ts";

/** Why a command would stop at a set-up command. It throws if the host's folder or shell is of no use at all. */
export async function setUpFault(
  session: Session,
  project: Project,
  host: Host,
  signal: AbortSignal,
): Promise<Failure | undefined> {
  const text = (command: string, checking: boolean) => commandText(project, host, command, { inShell: true, checking });
  const attempt = () => ask(session, text(tell("ready"), false), signal);
  if ((await attempt()).lines.includes("ready")) return undefined;
  // This makes the folder, which may be all that was lacking.
  await missingTools(session, ["sh"], (command) => text(command, true), signal);
  const { lines, code, complaint } = await attempt();
  return lines.includes("ready") ? undefined : {
    code: "COMMAND_FAILED",
    message: `a set-up command fails: ${complaint || `exit code ${code}`}`,
    suggestion: "Unless it only needs a sync first, correct the host's 'setup_commands' or 'defaults.setup'.",
  };
}

/** Why no lock could be taken there. It makes the lock's folder, as a run would. */
export async function lockDirFault(session: Session, dir: string, signal: AbortSignal): Promise<Failure | undefined> {
  const script = `d=${hostPathWord(dir)}; mkdir -p "$d" || exit
    [ -w "$d" ] || { echo "it is not writable" >&2; exit 1; }`;
  const { code, stderr } = await runHostScript(session, script, signal);
  return code === 0 ? undefined : {
    code: "PERMISSION_DENIED",
    message: `no lock can be taken in ${dir}: ${lastLine(stderr)}`,
    suggestion: "Let the account write to that folder on the host, or set lock.dir.",
  };
}
