import { AstuError } from "../base/error.ts";
import { localUser } from "../base/local_user.ts";
import { sshConfigFor } from "../drivers/ssh/settings.ts";
import { jobTarget } from "../engine/plan.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import { hasRecordedKey } from "../resolvers/recorded_key.ts";
import { type ResolveRequest, resolveTargets, type TargetSet } from "../resolvers/resolve.ts";
import type { HostVariables } from "../resolvers/resolver.ts";
import { pickAtRandom } from "../resolvers/sources/pick_at_random.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import { publicSettings } from "../store/queries/job_targets.ts";
import type { Job, JobTarget } from "../store/records.ts";
import { targetLabel } from "../targets/format.ts";
import type { Router } from "../targets/identity.ts";
import { DEFAULT_MAX_TARGETS } from "../targets/size.ts";
import type { Resolved } from "../targets/target.ts";
import { InventoryFile } from "./inventory_file.ts";
import type { JobRequest, StoredRequest, TargetRequest } from "./request.ts";
import type { Workspace } from "./workspace.ts";

/** Targets, with the reading of ssh_config and the inventory that gave them. They are reached by the same. */
export interface FoundTargets extends TargetSet {
  readonly finder: TargetFinder;
  /** How large the set was, if these were picked from it at random. */
  readonly pickedFrom?: number;
}

export interface FindingOptions extends Pick<ResolveRequest, "graph" | "listOnly" | "wordsAreFromFile"> {
  readonly usesVariables?: boolean;
  /** The hosts must be those of astu's inventory, so `@group` is looked for nowhere else. */
  readonly ownGroupsOnly?: boolean;
}

/** Resolves targets as one request would have it. It touches none of them. */
export class TargetFinder {
  readonly sshConfig: SshConfig;
  readonly inventory: InventoryFile;
  readonly route: Router = (host, login) => this.sshConfig.route(host, login);
  readonly #workspace: Workspace;
  readonly #request: TargetRequest;
  readonly #plugins?: readonly string[];
  readonly #localUser: string;

  constructor(workspace: Workspace, { targets, access }: Pick<JobRequest, "targets" | "access">) {
    const { env } = workspace.settings;
    this.sshConfig = sshConfigFor(access.ssh, env);
    this.inventory = new InventoryFile(targets.inventory, env);
    this.#workspace = workspace;
    this.#request = targets;
    this.#plugins = access.plugins;
    this.#localUser = localUser(env);
  }

  /** The user for the targets that name none. */
  get user(): string | undefined {
    return this.#request.user;
  }

  /** The set that the request names. */
  async find(
    signal: AbortSignal,
    { usesVariables, ownGroupsOnly, ...options }: FindingOptions = {},
  ): Promise<FoundTargets> {
    const { sources = [], excludes = [], tags = [], groups = [], where, maxTasks = DEFAULT_MAX_TARGETS } =
      this.#request;
    const filter = tags.length + groups.length > 0 ? { tags, groups } : undefined;
    const named = sources.length === 0 && (filter || where) ? [{ kind: "word", text: "@all" } as const] : sources;
    if (ownGroupsOnly) this.inventory.isSole = true;
    const plugins = await this.#workspace.plugins(this.#plugins);
    const variablesOfJob = where || usesVariables
      ? (job: Job) => readJobVariables(this.#workspace, job, signal)
      : undefined;
    const found = await this.#resolve({
      ...options,
      plugins,
      where,
      variablesOfJob,
      sources: named,
      excludes,
      filter,
      maxTargets: maxTasks,
    }, signal);
    const { pick = Infinity } = this.#request;
    if (pick >= found.targets.length) return found;
    return { ...found, targets: pickAtRandom(found.targets, pick), pickedFrom: found.targets.length };
  }

  /** What one more word would mean in the request. It loads no plug-in, since a resume's may have moved. */
  findWord(text: string, signal: AbortSignal, plugins?: Plugins): Promise<FoundTargets> {
    const sources = [{ kind: "word", text } as const];
    return this.#resolve(
      { plugins, sources, excludes: [], maxTargets: DEFAULT_MAX_TARGETS, wordsAreFromFile: true },
      signal,
    );
  }

  jobTarget(target: Resolved): JobTarget {
    return jobTarget(target, this.route, this.#localUser);
  }

  async #resolve(
    what: Pick<
      ResolveRequest,
      "sources" | "excludes" | "filter" | "where" | "variablesOfJob" | "wordsAreFromFile" | "plugins" | "maxTargets"
    >,
    signal: AbortSignal,
  ): Promise<FoundTargets> {
    const { sshConfig, inventory, route } = this;
    const { user, port, family } = this.#request;
    const { clusters, store, settings: { env, readStdin = refuseStdin } } = this.#workspace;
    const set = await resolveTargets({
      ...what,
      login: { user, port },
      family,
      route,
      inventory,
      env,
      sshHosts: () => sshConfig.hostNames(),
      hasRecordedKey: (address, login) => hasRecordedKey(sshConfig, address, login),
      readStdin,
      store: store(),
      clusters,
    }, signal);
    return { ...set, finder: this };
  }
}

/**
 * The variables of a stored job's targets: those that it kept, and else what its sources, or these others, say now. A
 * source that cannot be read is an error only for whoever asks for more than was kept. The job's own sources run no
 * program, since nobody named them now.
 */
export async function readJobVariables(
  workspace: Workspace,
  job: Job,
  signal: AbortSignal,
  others?: readonly string[],
): Promise<(on: JobTarget) => HostVariables> {
  const stored = publicSettings(workspace.store(), job) as Partial<StoredRequest> | null;
  const { inventory, user, port, family } = stored?.targets ?? {};
  const sources = (others ?? stored?.variablesFrom ?? []).map((text) => ({ kind: "word", text } as const));
  const access = stored?.access ?? { ssh: { identityFiles: [] }, secrets: {} };
  const read = async (): Promise<(on: JobTarget) => HostVariables | undefined> => {
    const finder = new TargetFinder(workspace, { targets: { sources, inventory, user, port, family }, access });
    const { targets, variables } = await finder.find(signal, { wordsAreFromFile: others === undefined });
    const byIdentity = new Map(targets.map((target) => [finder.jobTarget(target).identity, target]));
    const byLabel = new Map(targets.map((target) => [targetLabel(target), target]));
    return (on) => {
      const target = byLabel.get(targetLabel(on.target)) ?? byIdentity.get(on.identity);
      return target && variables.of(target);
    };
  };
  const now = sources.length === 0 ? undefined : await read().catch((error) => (): never => {
    throw others ? error : withVarsFromAdvice(error);
  });
  return (on) => (name) => (others ? undefined : on.vars?.[`var.${name}`]) ?? now?.(on)?.(name);
}

function withVarsFromAdvice(error: unknown): unknown {
  if (!(error instanceof AstuError)) return error;
  return new AstuError(error.code, `cannot read the job's variables again: ${error.message}`, {
    cause: error,
    suggestion: "Name their source yourself: freq takes it as --vars-from, as in --vars-from ansible:PATH.",
  });
}

function refuseStdin(): Promise<never> {
  return Promise.reject(new AstuError("TARGET_INVALID", "the library reads no targets from stdin"));
}
