import { absolutePath } from "../base/absolute_path.ts";
import { defaultDataDir } from "../base/data_dir.ts";
import { AstuError } from "../base/error.ts";
import { Log, parseLogFilter } from "../base/log.ts";
import { NO_SECRETS, type Secrets } from "../base/secrets.ts";
import type { DriverSettings } from "../drivers/by_kind.ts";
import { sshConfigFor, type SshSettings } from "../drivers/ssh_settings.ts";
import { findInventory, noInventory } from "../inventory/find.ts";
import { Clusters } from "../k8s/clusters.ts";
import { hasRecordedKey } from "../resolvers/recorded_key.ts";
import { resolveTargets, type TargetSet } from "../resolvers/resolve.ts";
import type { CustomSchemes } from "../resolvers/resolver.ts";
import { machineAccess } from "../resolvers/vm.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import { DataFolder } from "../store/data_folder.ts";
import { openStore, type Store } from "../store/store.ts";
import { hostOf, targetLabel } from "../targets/format.ts";
import { invalidTarget } from "../targets/invalid_target.ts";
import { DEFAULT_MAX_TARGETS } from "../targets/size.ts";
import { isSshHost } from "../targets/target.ts";
import { ASTU_RULES, SSH_RULES } from "./option_rules.ts";
import { checkOptions } from "../base/check_options.ts";
import type { AstuOptions, ResolveOptions, Resolver, SshOptions } from "./options.ts";

/** A program's options, turned into what resolvers, drivers and the engine take. */
export class Workspace implements Disposable {
  readonly env: Readonly<Record<string, string>> = Deno.env.toObject();
  readonly ssh: SshSettings;
  readonly log: Log;
  readonly #options: AstuOptions;
  readonly #clusters: Clusters;
  readonly #custom: CustomSchemes;
  #store?: Store;

  constructor(options: AstuOptions) {
    checkOptions(options, ASTU_RULES);
    checkOptions(options.ssh ?? {}, SSH_RULES);
    const { resolvers = {}, drivers = {}, dataDir = this.env.ASTU_DATA_DIR || defaultDataDir(this.env), log } = options;
    const twice = Object.keys(drivers).find((scheme) => scheme in resolvers);
    if (twice) {
      const suggestion = "Give the resolver a scheme of its own, and let it yield the driver's targets.";
      throw new AstuError("USAGE", `${twice} has both a resolver and a driver`, { suggestion });
    }
    this.#options = options;
    this.#custom = new Map<string, Resolver | "driver">([
      ...Object.entries(resolvers),
      ...Object.keys(drivers).map((scheme) => [scheme, "driver"] as const),
    ]);
    this.ssh = sshSettings(options.ssh ?? {});
    this.log = log ? new Log(log, parseLogFilter(this.env.ASTU_LOG || "debug")) : new Log();
    this.#clusters = new Clusters(this.env, { log: this.log.module("k8s"), sandboxed: false });
    this.#store = openStore(new DataFolder(absolutePath(dataDir)));
  }

  readonly store = (): Store => {
    if (this.#store) return this.#store;
    throw new AstuError("USAGE", "this Astu has been disposed", { suggestion: "Read results inside its block." });
  };

  /** ssh_config is read afresh for each set, and the set is then reached by the same. */
  async resolve(words: readonly string[], options: ResolveOptions, signal: AbortSignal): Promise<ResolvedSet> {
    const sshConfig = sshConfigFor(this.ssh, this.env);
    const path = this.#options.inventory ?? (this.env.ASTU_INVENTORY || findInventory(this.env));
    const read = async () => {
      if (path === undefined) throw noInventory(this.env);
      return await (await import("../inventory/read.ts")).loadInventory(path);
    };
    const set = await resolveTargets({
      sources: words.map((text) => ({ kind: "word", text })),
      excludes: [options.exclude ?? []].flat(),
      login: { user: options.user, port: options.port },
      maxTargets: options.maxTasks ?? DEFAULT_MAX_TARGETS,
      route: (host, login) => sshConfig.route(host, login),
      readStdin: () => Promise.reject(new AstuError("TARGET_INVALID", "the library reads no targets from stdin")),
      inventory: { exists: () => path !== undefined, read },
      env: this.env,
      sshHosts: () => sshConfig.hostNames(),
      hasRecordedKey: (address, login) => hasRecordedKey(sshConfig, address, login),
      store: this.store(),
      clusters: this.#clusters,
      custom: this.#custom,
    }, signal);
    const host = set.targets.find((target) => isSshHost(target) && this.#custom.has(hostOf(target)));
    if (host) throw invalidTarget(targetLabel(host), "would be a host over SSH", `Write ${hostOf(host)}://NAME.`);
    return { ...set, sshConfig };
  }

  driverSettings(sshConfig: SshConfig): DriverSettings {
    const { ssh = {}, drivers = {} } = this.#options;
    return {
      sshConfig,
      transport: "builtin",
      secrets: secretsOf(ssh),
      sandboxed: false,
      clusters: this.#clusters,
      machineAccess: machineAccess(this.store().folder),
      custom: new Map(Object.entries(drivers)),
      log: this.log,
    };
  }

  [Symbol.dispose](): void {
    this.#clusters[Symbol.dispose]();
    this.#store?.[Symbol.dispose]();
    this.#store = undefined;
  }
}

export interface ResolvedSet extends TargetSet {
  readonly sshConfig: SshConfig;
}

/** Named one by one, as a job stores this and must never store the password. */
function sshSettings(ssh: SshOptions): SshSettings {
  const {
    configFile: file,
    sshOptions: options,
    jump,
    identityFiles = [],
    knownHostsFile,
    hostKeys,
    connectTimeoutMs,
  } = ssh;
  return {
    file: file === undefined || file === "none" ? file : absolutePath(file),
    options,
    jump,
    identityFiles: identityFiles.map(absolutePath),
    knownHostsFile: knownHostsFile && absolutePath(knownHostsFile),
    hostKeys,
    connectTimeoutMs,
  };
}

function secretsOf({ password, passphrase }: SshOptions): Secrets {
  return {
    ...NO_SECRETS,
    password: () => Promise.resolve(password),
    sudoPassword: () => Promise.resolve(password),
    passphrase: (_file, attempt) => Promise.resolve(attempt === 0 ? passphrase : undefined),
  };
}
