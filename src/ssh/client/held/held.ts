import type { PasswordGuard } from "../../../base/password_guard.ts";
import type { Destination } from "../connect/destination.ts";
import type { Hop, Way } from "../connect/jump_chain.ts";
import type { HeldJumpHosts } from "./jump_hosts.ts";
import type { Shelf } from "./shelf.ts";

/**
 * What outlives a job, where connections are held. Keys, the agent, known_hosts and ssh_config do not: each job reads
 * its own, so a new log-in goes by what they say now.
 */
export interface Held {
  /** Equal for jobs that may use each other's connections. */
  readonly scope: string;
  readonly shelf: Shelf;
  readonly jumpHosts: HeldJumpHosts;
  readonly passwords: PasswordGuard;
  /** In the holder, how long this job wants a connection kept. Without a wish, one that was kept before keeps its time. */
  keepMs?(settings: Way["settings"]): number | undefined;
  /** The ProxyCommands that are running. */
  readonly commands: Set<{ kill(): void }>;
  /** A private folder for sockets, which `make` makes the first time. */
  folder(make: () => string): string;
}

/** Equal only where every resolved setting is, for the host and for each jump host on the way to it. */
export function heldKey({ scope }: Held, client: "builtin" | "openssh", way: Way, to?: Destination): string {
  const hops: Hop["settings"][] = [];
  for (let hop = way.hop; hop; hop = hop.via) hops.push(hop.settings);
  return JSON.stringify([scope, client, to?.address, way.settings, hops]);
}

/** What a connection is listed as. Equal labels do not make connections equal. */
export function heldLabel({ user, hostName, port }: Pick<Way["settings"], "user" | "hostName" | "port">): string {
  return `${user}@${hostName.includes(":") ? `[${hostName}]` : hostName}:${port}`;
}
