import { AstuError, type Failure } from "../../../base/error.ts";
import { plural } from "../../../base/plural.ts";
import type { Host } from "../../../project/host.ts";
import { describeMissing } from "../../../project/tools/explain.ts";
import { type Installation, InstallRunner, planInstallation } from "../../../project/tools/provision.ts";
import { describeMissingRsync, lacking, type Survey, surveyTools } from "../../../project/tools/survey.ts";
import { type HostTools, installationsText, provisionView, type ToolStatus } from "../../../views/project/provision.ts";
import { isYes, TerminalPrompt } from "../../../views/terminal/prompt.ts";
import type { Arguments } from "../../arguments.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { toggle } from "../../flag.ts";
import { ASK_SUDO_PASS } from "../../flags/secrets.ts";
import { PROJECT_FLAGS } from "../../project/flags.ts";
import { noHosts, type OpenedProject, openProject } from "../../project/open.ts";
import { visitHosts } from "../../project/visit.ts";

const CHECK = toggle({ long: "check", help: "Only list what is missing, and what would be run" });
const YES = toggle({ long: "yes", short: "y", help: "Install without asking" });

/** What is known of one host. */
interface Standing {
  readonly host: Host;
  readonly survey?: Survey;
  readonly installation?: Installation;
  /** Whether the installation was tried. */
  readonly tried?: boolean;
  readonly error?: Failure;
}

export const command: Command = {
  description: "Find the required tools that each host lacks. Show the commands that install those with a known " +
    "package, ask, run them, and look for the tools again.",
  flagGroups: [{ title: "Provision", flags: [CHECK, YES, ASK_SUDO_PASS] }, ...PROJECT_FLAGS],
  examples: ["astu project provision --check", "astu project provision --host mini --ask-sudo-pass"],
  async run(args, cli) {
    const { out } = cli;
    args.atMostOne(CHECK, YES);
    const opened = await openProject(args, cli);
    if (opened.hosts.length === 0) throw noHosts(opened.project);
    let standings = await inspect(opened, args, cli);
    const count = standings.filter(({ installation }) => installation).length;
    out.stderr.write(installationsText(standings.map(hostTools), out.stderr));
    if (count > 0 && !args.has(CHECK)) {
      if (!args.has(YES)) await agree(count, cli);
      standings = await install(standings, opened, args, cli);
    }
    const hosts = standings.map(hostTools);
    const error = hosts.find((host) => host.error)?.error;
    const problem = hosts.flatMap(({ tools }) => tools).find((tool) => tool.problem)?.problem;
    out.show(provisionView(hosts), error ?? problem);
    const unfinished = standings.some(({ error, survey }) => error && (!survey || error.code !== "COMMAND_FAILED"));
    return unfinished ? ExitCode.TaskError : error || problem ? ExitCode.CommandFailed : ExitCode.Ok;
  },
};

async function inspect(opened: OpenedProject, args: Arguments, cli: Cli): Promise<Standing[]> {
  const withoutSudo = {
    ...opened,
    access: { ...opened.access, secrets: { ...opened.access.secrets, askSudoPass: false } },
  };
  const visits = await visitHosts(
    withoutSudo,
    {
      name: "provision --check",
      per: "host",
      async work({ session, host, task: { signal } }) {
        const survey = await surveyTools(session, opened.project, host, signal);
        const { installer } = survey;
        return { survey, installation: installer && planInstallation(lacking(survey), installer) };
      },
    },
    args,
    cli,
  );
  return visits.map((visit) => ({ host: visit.host, ...(visit.error ? { error: visit.error } : visit.value) }));
}

async function agree(count: number, { out }: Cli): Promise<void> {
  using prompt = TerminalPrompt.open(out.stderr);
  if (prompt && isYes(await prompt.ask(`Run these on ${plural(count, "host")}? [y/N] `))) return;
  const reason = prompt ? "the commands were not confirmed" : "there is no terminal to confirm the commands at";
  throw new AstuError("CONFIRM_REQUIRED", `${reason}, so nothing was installed`, {
    suggestion: prompt ? "To go ahead, answer y." : "Check them above, then pass --yes.",
  });
}

async function install(before: Standing[], opened: OpenedProject, args: Arguments, cli: Cli): Promise<Standing[]> {
  const after = new Map(before.map((standing) => [standing.host, standing]));
  const hosts = before.filter(({ installation }) => installation).map(({ host }) => host);
  const runner = new InstallRunner();
  const visits = await visitHosts(
    { ...opened, hosts },
    {
      name: "provision",
      per: "host",
      changes: true,
      // A package manager that is killed halfway leaves the host worse off than a slow one.
      timeoutMs: 0,
      async work({ session, host, task }) {
        const standing = after.get(host)!;
        const failure = await runner.run(session, standing.installation!, task);
        const survey = await surveyTools(session, opened.project, host, task.signal);
        after.set(host, { ...standing, survey, tried: true });
        if (failure) throw failure;
        const left = lacking(survey).filter(({ tool }) => standing.installation!.tools.includes(tool));
        if (left.length === 0) return;
        throw new AstuError("COMMAND_FAILED", `commands still do not find ${left.map(({ tool }) => tool).join(", ")}`, {
          suggestion: "'astu output' shows what the package manager said.",
        });
      },
    },
    args,
    cli,
  );
  for (const { host, error } of visits) after.set(host, { ...after.get(host)!, error });
  return [...after.values()];
}

function hostTools({ host: { name }, survey, installation, tried, error }: Standing): HostTools {
  const names = survey ? new Set([...survey.ownRsyncPath ? [] : ["rsync"], ...survey.required]) : [];
  const tools = Array.from(names, (tool): ToolStatus => {
    const planned = installation?.tools.includes(tool);
    const missing = survey && lacking(survey).find((one) => one.tool === tool);
    if (!missing) return { tool, status: planned ? "installed" : "present" };
    const problem = missing === survey.rsync ? describeMissingRsync(missing, name) : describeMissing(missing, name);
    if (missing.folder !== undefined) return { tool, status: "off_path", folder: missing.folder, problem };
    if (planned && !tried) return { tool, status: "absent", problem };
    const suggestion = `Install it on ${name} by hand${planned ? "" : ": astu knows no package for it there"}.`;
    return { tool, status: "absent", problem: { ...problem, suggestion } };
  });
  return { host: name, tools, installation, error };
}
