import type { Failure } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import { type CommandOptions, commandText } from "../command_text.ts";
import type { Project } from "../config/model.ts";
import { type Host, isCalled } from "../host.ts";
import { describeMissing } from "./explain.ts";
import { locateTools, type MissingTool } from "./locate.ts";
import { missingTools } from "./missing.ts";
import { findInstaller, type Installer } from "./provision.ts";

export interface Survey {
  /** All that the project's files require of the host. */
  readonly required: readonly string[];
  readonly missing: readonly MissingTool[];
  /** Set where sync would not find it. It is started with no set-up commands. */
  readonly rsync?: MissingTool;
  /** Sync has its own command for rsync, so that was not looked for. */
  readonly ownRsyncPath: boolean;
  /** Looked for only where something is missing. */
  readonly installer?: Installer;
}

/** Looks for every tool that a command or task of the project may need there, each as that would look for it. */
export async function surveyTools(
  session: Session,
  project: Project,
  host: Host,
  signal: AbortSignal,
): Promise<Survey> {
  const common = [...project.require, ...host.require];
  const ways = new Map<string, { options: CommandOptions; tools: string[] }>();
  ways.set("run", { options: { inShell: true }, tools: common });
  for (const { hosts, env, require } of project.tasks.values()) {
    if (hosts.length > 0 && !hosts.some((name) => isCalled(host, name))) continue;
    const key = JSON.stringify(env);
    ways.set(key, { options: { env }, tools: [...ways.get(key)?.tools ?? common, ...require] });
  }
  const lacked = new Set<string>();
  for (const { options, tools } of ways.values()) {
    const preamble = (command: string): string => commandText(project, host, command, { ...options, checking: true });
    for (const tool of await missingTools(session, tools, preamble, signal)) lacked.add(tool);
  }
  const ownRsyncPath = project.sync.flags.some((flag) => flag.startsWith("--rsync-path"));
  const forSync = await missingTools(session, ownRsyncPath ? [] : ["rsync"], (command) => command, signal);
  const located = await locateTools(session, [...new Set([...lacked, ...forSync])], signal);
  return {
    required: [...new Set([...ways.values()].flatMap(({ tools }) => tools))],
    missing: located.filter(({ tool }) => lacked.has(tool)),
    rsync: located.find(({ tool }) => forSync.includes(tool)),
    ownRsyncPath,
    installer: located.length > 0 ? await findInstaller(session, signal) : undefined,
  };
}

/** All that the survey did not find. */
export function lacking({ missing, rsync }: Survey): MissingTool[] {
  return rsync ? [rsync, ...missing.filter(({ tool }) => tool !== rsync.tool)] : [...missing];
}

export function describeMissingRsync(rsync: MissingTool, host: string): Required<Failure> {
  const usual = describeMissing(rsync, host);
  if (rsync.folder === undefined) return usual;
  return { ...usual, suggestion: `Add --rsync-path=${rsync.folder}/rsync to sync.flags.` };
}
