import { type Failure, toAstuError, toFailure } from "../../../base/error.ts";
import { localUser } from "../../../base/local_user.ts";
import { jobTarget } from "../../../engine/plan.ts";
import { loadProject } from "../../../project/config/load.ts";
import type { Project } from "../../../project/config/model.ts";
import { localHost } from "../../../project/host.ts";
import { doctorView, type Finding, type Findings } from "../../../views/doctor.ts";
import type { Arguments } from "../../arguments.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import { failed } from "../../doctor/machine_checks.ts";
import { checkSsh } from "../../doctor/ssh_checks.ts";
import { ExitCode } from "../../exit_code.ts";
import { CONFIG, PROJECT_FLAGS } from "../../project/flags.ts";
import {
  checkAliases,
  checkHostRsync,
  checkOwnRsync,
  checkReadiness,
  checkTools,
  examineHost,
  surveyOf,
} from "../../project/host_checks.ts";
import { noHosts, type OpenedProject, openProject } from "../../project/open.ts";
import { visitHosts } from "../../project/visit.ts";

export const command: Command = {
  description: "Check the project's files, ssh_config and keys, each alias, rsync on both sides, and each host's " +
    "required tools. Each finding comes with its fix.",
  flagGroups: PROJECT_FLAGS,
  examples: ["astu project doctor", "astu project doctor --host mini -o json"],
  async run(args, cli) {
    const config: Finding[] = [];
    let opened: OpenedProject | undefined;
    let invalid: Failure | undefined;
    try {
      const project = await loadProject({ cwd: Deno.cwd(), env: cli.env, configPath: args.get(CONFIG) });
      config.push(...checkFiles(project));
      opened = await openProject(args, cli, { project });
      if (opened.hosts.length === 0 && !project.localFallback) throw noHosts();
    } catch (error) {
      // A bad file is a finding. A bad flag is a refusal, as for any command.
      if (!/^(CONFIG_|TARGET_)/.test(toAstuError(error).code)) throw error;
      invalid = toFailure(error);
      config.push(...faultsOf(error));
    }
    const { findings, unreached } = await examine(opened, args, cli);
    const all = { config, ...findings };
    const [category, first] = Object.entries(all)
      .flatMap(([name, found]) => found.map((finding) => [name, finding] as const))
      .find(([, { status }]) => status === "fail") ?? [];
    const code = category === "ssh" || category === "hosts" ? "CONFIG_INVALID" : "DEPENDENCY_MISSING";
    cli.out.show(
      doctorView(all, { countsFixable: true }),
      invalid ?? unreached ?? (first && { code, message: first.message, suggestion: first.fix }),
    );
    return unreached ? ExitCode.TaskError : first ? ExitCode.CommandFailed : ExitCode.Ok;
  },
};

function* checkFiles({ file, globalFile, warnings }: Project): Iterable<Finding> {
  if (!file) yield { status: "warn", message: "there is no project file", fix: "astu project init" };
  for (const path of [file, globalFile]) if (path) yield { status: "ok", message: `${path} can be read` };
  for (const message of warnings) yield { status: "warn", message, fix: "Correct that line, or remove it." };
}

function faultsOf(thrown: unknown): Finding[] {
  const { details, suggestion } = toAstuError(thrown);
  if (!details.faults || !suggestion) return [failed(thrown)];
  return suggestion.split("\n").map((message) => ({ status: "fail", message, fix: "Correct that line." }));
}

async function examine(
  opened: OpenedProject | undefined,
  args: Arguments,
  cli: Cli,
): Promise<{ findings: Findings; unreached?: Failure }> {
  if (!opened) return { findings: { rsync: [await checkOwnRsync()] } };
  const { project, hosts } = opened;
  if (hosts.length === 0) return { findings: await examineHere(opened, args, cli) };
  const targets = hosts.flatMap(({ aliases }) => aliases.map(({ on }) => on.target));
  const { agent = [], ...others } = await checkSsh(targets, args, cli);
  const ssh = [...Object.values(others).flat(), ...agent.map((one) => ({ ...one, message: `agent: ${one.message}` }))];
  const visits = await visitHosts(
    opened,
    { name: "doctor", per: "alias", work: (visit) => examineHost(visit, project) },
    args,
    cli,
  );
  return {
    findings: {
      ssh,
      hosts: [...checkAliases(visits), ...hosts.flatMap((host) => checkReadiness(host, visits))],
      rsync: [await checkOwnRsync(), ...hosts.flatMap((host) => checkHostRsync(host, surveyOf(host, visits)))],
      tools: hosts.flatMap((host) => checkTools(host, surveyOf(host, visits))),
    },
    unreached: visits.find(({ host }) => !surveyOf(host, visits))?.error,
  };
}

/** A project with no host runs in its own folder, with no lock and no sync. */
async function examineHere(opened: OpenedProject, args: Arguments, cli: Cli): Promise<Findings> {
  const { project, finder: { sshConfig } } = opened;
  if (!project.localFallback) return {};
  const on = jobTarget({ kind: "local" }, sshConfig.route.bind(sshConfig), localUser(cli.env));
  const host = localHost(project.root, on);
  const unlocked = { ...project, lock: { ...project.lock, enabled: false } };
  const visits = await visitHosts(
    { ...opened, hosts: [host] },
    { name: "doctor", per: "host", work: (visit) => examineHost(visit, unlocked) },
    args,
    cli,
  );
  return { tools: [...checkReadiness(host, visits), ...checkTools(host, surveyOf(host, visits) ?? visits[0].error)] };
}
