import { formatJump, type Hop } from "./jump.ts";
import type { SshConfigOptions } from "./ssh_config.ts";

/** The words that make another astu command reach the same machine and read the same known_hosts. */
export function routeFlags(
  { file, jump, options = [], knownHostsFile }: Pick<SshConfigOptions, "file" | "jump" | "options" | "knownHostsFile">,
): string[] {
  return [
    ...file === undefined ? [] : ["-F", file],
    ...jump === undefined ? [] : ["-J", jump],
    ...options.flatMap((option) => ["--ssh-option", option]),
    ...knownHostsFile === undefined ? [] : ["--known-hosts", knownHostsFile],
  ];
}

/** The same for a jump host, which gets no `--ssh-option`, and lies behind only the hops `before` it. */
export function hopRouteFlags({ file, knownHostsFile }: SshConfigOptions, before: readonly Hop[]): string[] {
  return routeFlags({ file, knownHostsFile, jump: formatJump(before) || undefined });
}
