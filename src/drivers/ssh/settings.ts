import { localUser } from "../../base/local_user.ts";
import { loadSshConfig, type SshConfig } from "../../ssh/config/load.ts";
import { hostOf } from "../../targets/format.ts";
import { isSshHost, type Resolved } from "../../targets/target.ts";

/** How a job uses SSH. It is JSON data with absolute paths, so that a resume can use it from anywhere. */
export interface SshSettings {
  readonly file?: string;
  readonly options?: readonly string[];
  readonly jump?: string;
  readonly transport?: "builtin" | "openssh";
  readonly identityFiles: readonly string[];
  readonly knownHostsFile?: string;
  readonly hostKeys?: "strict" | "accept-new" | "off";
  readonly connectTimeoutMs?: number;
}

export function sshConfigFor(settings: SshSettings, env: Readonly<Record<string, string>>): SshConfig {
  return loadSshConfig({ ...settings, env, home: env.HOME ?? "/", localUser: localUser(env) });
}

/** Whether reaching any of these targets takes a child process. */
export function startsProcesses(settings: SshSettings, config: SshConfig, targets: readonly Resolved[]): boolean {
  return settings.transport === "openssh" ||
    targets.some((target) => {
      if (!isSshHost(target)) return false;
      if (!config.mayNeedPrograms && config.route(hostOf(target), target).proxy === undefined) return false;
      const { proxyCommand, knownHostsCommand, needsOpenssh } = config.settings(hostOf(target), target);
      return (proxyCommand ?? knownHostsCommand ?? needsOpenssh) !== undefined;
    });
}

/** Whether a path means the same file to another process. */
export function isLastingPath(path: string): boolean {
  return path === "/dev/null" || /^\/(?!dev\/|proc\/)/.test(path);
}
