import { fromHome } from "../../base/absolute_path.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Destination } from "../../ssh/client/connect/destination.ts";
import { formatJump } from "../../ssh/config/jump.ts";
import type { HostSettings, SshConfigOptions } from "../../ssh/config/load.ts";

const POLICIES = { "strict": "yes", "accept-new": "accept-new", "off": "no" } as const;

/** Each line behind its own `-o`. */
export function asOptions(...lines: readonly string[]): string[] {
  return lines.flatMap((line) => ["-o", line]);
}

/**
 * astu's flags as `ssh` spells them, but for `-J`. `ssh` takes the first value of each setting. An address is never
 * given as HostName, which would change what `Match host`, `%h`, certificates and Kerberos take the host to be.
 */
export function sshArguments(
  options: SshConfigOptions,
  to: Destination,
  settings: HostSettings,
  isCarried = false,
): string[] {
  const { file, knownHostsFile, connectTimeoutMs, identityFiles = [] } = options;
  const configFlags = file === undefined ? [] : ["-F", fromHome(file, options.home)];
  const { user, port } = settings.loginMayDiffer ? settings : to;
  // On a connection that it did not make, ssh cannot tell that NoHostAuthenticationForLocalhost applies.
  const hostKeys = isCarried && settings.hostKeys === "off" ? "off" : options.hostKeys;
  // The last three are for a person's own log-ins, and would clash between tasks or with the command.
  const lines = ["BatchMode=yes", "ControlPersist=no", "ClearAllForwardings=yes", "RemoteCommand=none"];
  if (isCarried) lines.push("ProxyCommand=-", "ProxyUseFdpass=no");
  else if (to.proxy !== undefined) lines.push(to.proxy);
  else if (to.address !== undefined && settings.proxy !== undefined) {
    const command = settings.proxyCommand ?? jumpCommand(configFlags, to.address, settings);
    lines.push(`ProxyCommand=${command.replaceAll("%", "%%")}`);
  } else if (to.address !== undefined && !settings.addressFamily) {
    lines.push(`AddressFamily=${to.address.includes(":") ? "inet6" : "inet"}`);
  }
  if (hostKeys === "off" && settings.knownHostsCommand) lines.push("KnownHostsCommand=none");
  if (hostKeys) lines.push(`StrictHostKeyChecking=${POLICIES[hostKeys]}`);
  const known = hostKeys === "off" ? "/dev/null" : knownHostsFile;
  if (known) lines.push(`UserKnownHostsFile=${quotePath(known)}`, "GlobalKnownHostsFile=/dev/null");
  if (connectTimeoutMs !== undefined) lines.push(`ConnectTimeout=${Math.ceil(connectTimeoutMs / 1000)}`);
  if (settings.serverAliveIsDefault) lines.push(`ServerAliveInterval=${settings.serverAliveIntervalMs / 1000}`);
  return [
    ...configFlags,
    ...(user === undefined ? [] : ["-l", user]),
    ...(port === undefined ? [] : ["-p", String(port)]),
    ...identityFiles.flatMap((path) => ["-i", path]),
    ...(to.keyFile === undefined ? [] : ["-i", to.keyFile]),
    ...asOptions(...lines, ...options.options ?? []),
  ];
}

/** What `ssh` would run for ProxyJump, but to one address of the name. */
function jumpCommand(configFlags: readonly string[], address: string, { proxyJump = [], port }: HostSettings): string {
  const last = proxyJump.at(-1)!;
  return [
    "ssh",
    ...configFlags,
    ...(last.user === undefined ? [] : ["-l", last.user]),
    ...(last.port === undefined ? [] : ["-p", String(last.port)]),
    ...(proxyJump.length > 1 ? ["-J", formatJump(proxyJump.slice(0, -1))] : []),
    ...["-W", `[${address}]:${port}`, "--", last.host],
  ].map(shellQuote).join(" ");
}

/** A path as one word of ssh_config, in which no token is filled. */
export function quotePath(path: string): string {
  return `"${path.replace(/["\\]/g, "\\$&").replaceAll("%", "%%")}"`;
}
