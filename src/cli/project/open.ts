import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import type { Access } from "../../jobs/request.ts";
import { TargetFinder } from "../../jobs/target_finder.ts";
import type { Plugins } from "../../kinds/plugin/plugin.ts";
import { loadProject } from "../../project/config/load.ts";
import type { Project, ProjectHost } from "../../project/config/model.ts";
import { foldName } from "../../project/config/value.ts";
import { type Host, isCalled } from "../../project/host.ts";
import type { JobTarget } from "../../store/records.ts";
import { shortLabel } from "../../targets/format.ts";
import { loginOf } from "../../targets/login.ts";
import type { Resolved } from "../../targets/target.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { readRequest } from "../flags/request.ts";
import { CONFIG, HOST, HOST_TAG, PROBE_TIMEOUT } from "./flags.ts";

/** `[user@]name[:port]`. It is one machine, whose name is looked up only when its turn comes. */
const ONE_NAME = /^(?!(?:file|local|job|inventory):)(?:[\p{L}\p{M}\p{N}_.+\\-]+@)*[\w.-]+(?::\d+)?$/u;

/** A project, with the hosts that the flags pick and the means to reach them. */
export interface OpenedProject {
  readonly project: Project;
  /** In the order to try them. Empty where the project has none. */
  readonly hosts: readonly Host[];
  readonly probeTimeoutMs: number;
  readonly jobName?: string;
  readonly access: Access;
  readonly finder: TargetFinder;
}

export interface OpenProjectOptions {
  /** The entries to take where `--host` names none, in place of the project's own. */
  entries?(project: Project): readonly ProjectHost[];
  /** Names that count as given to `--host`. */
  readonly names?: readonly string[];
  /** The project, where the caller has read it already. */
  readonly project?: Project;
}

/** Reads the project's files, and shows their warnings. */
export async function readAndWarn(args: Arguments, cli: Cli): Promise<Project> {
  const project = await loadProject({ cwd: Deno.cwd(), env: cli.env, configPath: args.get(CONFIG) });
  for (const warning of project.warnings) cli.out.warn(warning);
  return project;
}

/** Reads `PROJECT_FLAGS` and the project, and resolves its hosts. It touches none of them. */
export async function openProject(args: Arguments, cli: Cli, options: OpenProjectOptions = {}): Promise<OpenedProject> {
  const project = options.project ?? await readAndWarn(args, cli);
  const request = readRequest(args);
  const finder = new TargetFinder(cli.workspace, request);
  const plugins = await cli.workspace.plugins(request.access.plugins);
  const resolve = async (entries: readonly ProjectHost[]): Promise<Host[]> =>
    (await Promise.all(entries.map((entry) => hostsOf(entry, finder, plugins, cli)))).flat();
  const names = [...options.names ?? [], ...args.all(HOST)];
  const hosts = names.length > 0
    ? (await Promise.all(names.map((name) => named(name, project, resolve)))).flat()
    : await resolve(options.entries?.(project) ?? project.hosts);
  const distinct = hosts.filter(({ name }, index) => hosts.findIndex((host) => host.name === name) === index);
  return {
    project,
    hosts: tagged(distinct, args.all(HOST_TAG), project.allHosts),
    probeTimeoutMs: args.get(PROBE_TIMEOUT) ?? project.probeTimeoutMs,
    jobName: request.name,
    access: request.access,
    finder,
  };
}

export function noHosts(project?: Project): AstuError {
  if (project?.localOnly) {
    return new AstuError("CONFIG_NOT_FOUND", "the project runs on this machine alone", {
      suggestion: `It sets local_fallback and names no host. Give it 'hosts' in ${project.file}, or pass --host.`,
    });
  }
  return new AstuError("CONFIG_NOT_FOUND", "the project has no hosts", {
    suggestion: "Add one with 'astu project host add', or start with 'astu project init'.",
  });
}

async function hostsOf(entry: ProjectHost, finder: TargetFinder, plugins: Plugins, cli: Cli): Promise<Host[]> {
  const resolve = async (word: string): Promise<JobTarget[]> => {
    try {
      const { targets, warnings } = await finder.findWord(
        ONE_NAME.test(word) ? `ssh://${word}` : word,
        cli.interrupts.drain,
        plugins,
      );
      warnings.forEach(cli.warn);
      return targets.map((target) => finder.jobTarget(triable(target)));
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      throw new AstuError(error.code, `${entry.place}: host ${entry.name}: ${error.message}`, error);
    }
  };
  // As in rr, an alias that cannot work is no obstacle to the others.
  const tries = await Promise.allSettled(entry.ssh.map(resolve));
  const ssh = entry.ssh.filter((_, index) => tries[index].status === "fulfilled");
  const found = tries.flatMap((tried) => {
    if (tried.status === "fulfilled") return [tried.value];
    const error: unknown = tried.reason;
    if (ssh.length === 0 || !(error instanceof AstuError) || error.code !== "TARGET_INVALID") throw error;
    cli.out.warn(`${error.message}, so it is skipped`);
    return [];
  });
  if (found.every(({ length }) => length === 1)) {
    return [{ ...entry, entry: entry.name, aliases: found.map(([on], index) => ({ name: ssh[index], on })) }];
  }
  if (found.length > 1) {
    throw new AstuError("CONFIG_INVALID", `${entry.place}: an alias of ${entry.name} stands for several machines`, {
      suggestion: "Aliases are ways to reach one machine. Give a range or a group an entry of its own.",
    });
  }
  return found[0].map((on) => {
    const name = shortLabel(on.target);
    return { ...entry, name, entry: entry.name, aliases: [{ name, on }] };
  });
}

/** The engine never starts a task for a name that did not resolve. As a host, it is down until it does. */
function triable(target: Resolved): Resolved {
  return target.kind === "dns" ? { kind: "ssh", host: target.name, ...loginOf(target.user, target.port) } : target;
}

async function named(
  name: string,
  { allHosts }: Project,
  resolve: (entries: readonly ProjectHost[]) => Promise<Host[]>,
): Promise<Host[]> {
  const entry = allHosts.find((known) => known.name.toLowerCase() === name.toLowerCase());
  if (entry) return await resolve([entry]);
  const members = await resolve(allHosts.filter(({ kind }) => kind === "targets"));
  const member = members.find((host) => isCalled(host, name));
  if (member) return [member];
  const known = [...new Set([...allHosts, ...members].map((host) => host.name))];
  if (known.length === 0) throw noHosts();
  const guess = nearest(name, known);
  throw new AstuError("HOST_NOT_FOUND", `the project has no host "${name}"`, {
    suggestion: `${guess ? `Did you mean ${guess}? ` : ""}'astu project host list' lists them.`,
  });
}

/** A tag that no host of `defined` has is a slip, even beside one that is right. */
function tagged(hosts: Host[], tags: readonly string[], defined: readonly ProjectHost[]): Host[] {
  if (tags.length === 0) return hosts;
  const hasTag = (host: ProjectHost, tag: string): boolean => host.tags.some((own) => foldName(own) === foldName(tag));
  const known = [...new Set(hosts.flatMap((host) => host.tags))];
  const unknown = tags.filter((tag) => !defined.some((host) => hasTag(host, tag)));
  const picked = hosts.filter((host) => tags.some((tag) => hasTag(host, tag)));
  if (picked.length > 0 && unknown.length === 0) return picked;
  throw new AstuError("HOST_NOT_FOUND", `no host has the tag ${(unknown.length > 0 ? unknown : tags).join(" or ")}`, {
    suggestion: known.length > 0 ? `Choose from ${known.join(", ")}.` : "Give the hosts 'tags', or leave --tag out.",
  });
}
