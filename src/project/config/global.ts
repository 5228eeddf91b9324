import { exists } from "../../base/files.ts";
import { ConfigFile } from "./config_file.ts";
import { globalFilePath } from "./find.ts";
import { readHosts } from "./hosts.ts";
import type { Env, LogSettings, ProjectHost } from "./model.ts";
import { checkVersion, readLogs } from "./settings.ts";
import { ConfigValue } from "./value.ts";
import type { Variables } from "./variables.ts";

/** What ~/.rr/config.yaml says. */
export interface GlobalConfig {
  readonly hosts: readonly ProjectHost[];
  /** The `defaults.host` of older files. */
  readonly firstHost: ConfigValue;
  readonly probeTimeoutMs: number;
  readonly localFallback: boolean;
  readonly logs: LogSettings;
}

/** Nothing, where the file does not exist. */
export async function openGlobalFile(env: Env): Promise<ConfigFile | undefined> {
  return env.HOME && exists(globalFilePath(env)) ? await ConfigFile.read(globalFilePath(env)) : undefined;
}

export function readGlobal(file: ConfigFile, variables: Variables): GlobalConfig {
  const { version, hosts, defaults, logs } = ConfigValue.rootOf(file).fields(["version", "hosts", "defaults", "logs"]);
  const { probe_timeout, local_fallback, host } = defaults.fields(["probe_timeout", "local_fallback", "host"]);
  checkVersion(version);
  return {
    hosts: readHosts(hosts, variables),
    firstHost: host,
    probeTimeoutMs: probe_timeout.duration() || 2000,
    localFallback: local_fallback.bool() ?? false,
    logs: readLogs(logs, variables.root, variables.env),
  };
}
