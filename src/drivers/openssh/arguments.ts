import type { Destination } from "../../ssh/client/destination.ts";
import type { HostSettings, SshConfigOptions } from "../../ssh/config/load.ts";

const POLICIES = { "strict": "yes", "accept-new": "accept-new", "off": "no" } as const;

/** Each line behind its own `-o`. */
export function asOptions(...lines: readonly string[]): string[] {
  return lines.flatMap((line) => ["-o", line]);
}

/** astu's flags as `ssh` spells them, but for `-J`. `ssh` takes the first value of each setting. */
export function sshArguments(options: SshConfigOptions, to: Destination, settings: HostSettings): string[] {
  const { file, hostKeys, knownHostsFile, connectTimeoutMs, identityFiles = [] } = options;
  // The last three are for a person's own log-ins, and would clash between tasks or with the command.
  const lines = ["BatchMode=yes", "ControlPersist=no", "ClearAllForwardings=yes", "RemoteCommand=none"];
  if (to.address !== undefined) {
    // ssh adds no port to an alias.
    const name = settings.port === 22 ? settings.hostName : `[${settings.hostName}]:${settings.port}`;
    lines.push(`HostName=${to.address.replaceAll("%", "%%")}`, `HostKeyAlias=${settings.hostKeyAlias ?? name}`);
  }
  if (hostKeys) lines.push(`StrictHostKeyChecking=${POLICIES[hostKeys]}`);
  const known = hostKeys === "off" ? "/dev/null" : knownHostsFile;
  if (known) lines.push(`UserKnownHostsFile=${quotePath(known)}`, "GlobalKnownHostsFile=/dev/null");
  if (connectTimeoutMs !== undefined) lines.push(`ConnectTimeout=${Math.ceil(connectTimeoutMs / 1000)}`);
  if (settings.serverAliveIsDefault) lines.push(`ServerAliveInterval=${settings.serverAliveIntervalMs / 1000}`);
  return [
    ...(file === undefined ? [] : ["-F", file.replace(/^~(?=\/)/, () => options.home)]),
    ...(to.user === undefined ? [] : ["-l", to.user]),
    ...(to.port === undefined ? [] : ["-p", String(to.port)]),
    ...identityFiles.flatMap((path) => ["-i", path]),
    ...(to.keyFile === undefined ? [] : ["-i", to.keyFile]),
    ...asOptions(...lines, ...options.options ?? []),
  ];
}

/** A path as one word of ssh_config, in which no token is filled. */
export function quotePath(path: string): string {
  return `"${path.replace(/["\\]/g, "\\$&").replaceAll("%", "%%")}"`;
}
