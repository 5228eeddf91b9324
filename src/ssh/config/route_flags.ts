import { formatJump, type JumpSpec } from "./jump.ts";

interface RouteOptions {
  readonly file?: string;
  readonly jump?: string;
  readonly options?: readonly string[];
  readonly knownHostsFile?: string;
}

/** The words that make another astu command reach the same machine and read the same known_hosts. */
export function routeFlags(
  { file, jump, options = [], knownHostsFile }: RouteOptions,
): string[] {
  return [
    ...file === undefined ? [] : ["-F", file],
    ...jump === undefined ? [] : ["-J", jump],
    ...options.flatMap((option) => ["--ssh-option", option]),
    ...knownHostsFile === undefined ? [] : ["--known-hosts", knownHostsFile],
  ];
}

/** The same for a jump host, which gets no `--ssh-option`, and lies behind only the hops `before` it. */
export function hopRouteFlags({ file, knownHostsFile }: RouteOptions, before: readonly JumpSpec[]): string[] {
  return routeFlags({ file, knownHostsFile, jump: formatJump(before) || undefined });
}
