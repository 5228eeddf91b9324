import { AstuError } from "../base/error.ts";
import { localUser } from "../base/local_user.ts";
import { sshConfigFor } from "../drivers/ssh/settings.ts";
import { jobTarget } from "../engine/plan.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import { hasRecordedKey } from "../resolvers/recorded_key.ts";
import { type ResolveRequest, resolveTargets, type TargetSet } from "../resolvers/resolve.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { JobTarget } from "../store/records.ts";
import type { Router } from "../targets/identity.ts";
import { DEFAULT_MAX_TARGETS } from "../targets/size.ts";
import type { Resolved } from "../targets/target.ts";
import { InventoryFile } from "./inventory_file.ts";
import type { JobRequest, TargetRequest } from "./request.ts";
import type { Workspace } from "./workspace.ts";

/** Targets, with the reading of ssh_config and the inventory that gave them. They are reached by the same. */
export interface FoundTargets extends TargetSet {
  readonly finder: TargetFinder;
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
  async find(signal: AbortSignal, options: Pick<ResolveRequest, "graph" | "listOnly"> = {}): Promise<FoundTargets> {
    const { sources = [], excludes = [], tags = [], groups = [], maxTasks = DEFAULT_MAX_TARGETS } = this.#request;
    const filter = tags.length + groups.length > 0 ? { tags, groups } : undefined;
    const named = sources.length === 0 && filter ? [{ kind: "word", text: "@all" } as const] : sources;
    const plugins = await this.#workspace.plugins(this.#plugins);
    return await this.#resolve({ ...options, plugins, sources: named, excludes, filter, maxTargets: maxTasks }, signal);
  }

  /** What one more word would mean in the request. It loads no plug-in, since a resume's may have moved. */
  findWord(text: string, signal: AbortSignal, plugins?: Plugins): Promise<FoundTargets> {
    const sources = [{ kind: "word", text } as const];
    return this.#resolve({ plugins, sources, excludes: [], maxTargets: DEFAULT_MAX_TARGETS }, signal);
  }

  jobTarget(target: Resolved): JobTarget {
    return jobTarget(target, this.route, this.#localUser);
  }

  async #resolve(
    what: Pick<ResolveRequest, "sources" | "excludes" | "filter" | "plugins" | "maxTargets">,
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

function refuseStdin(): Promise<never> {
  return Promise.reject(new AstuError("TARGET_INVALID", "the library reads no targets from stdin"));
}
