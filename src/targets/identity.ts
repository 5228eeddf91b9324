import { canonicalAddress } from "../base/address.ts";
import type { Login, SshHost } from "./target.ts";

/** Where ssh_config sends a connection. */
export interface Route {
  hostName: string;
  user: string;
  port: number;
  /** The jump hosts or the proxy command, as text. */
  proxy?: string;
  /** Whether `HostName`, `ProxyJump`, `ProxyCommand` or `CanonicalDomains` applies. */
  redirected: boolean;
  addressFamily?: "4" | "6";
  /** Set until the name has been looked for under CanonicalDomains. Await it, and ask for the route again. */
  canonicalize?: (lookUp: (name: string) => Promise<{ all: readonly string[]; denied?: boolean }>) => Promise<void>;
  /** Set for an IPv6 address that ssh_config tells apart from its usual spelling. */
  spellingMatters?: true;
}

/** ssh_config's answer for a name or an address. What `login` names overrides it. */
export type Router = (host: string, login: Login & { readonly proxy?: string }) => Route;

/** The user and port that an identity holds. */
export function loginIn(identity: string): Login {
  const match = /^(.+?)@[^@ ]+:(\d+)(?: via |$)/.exec(identity);
  return match ? { user: match[1], port: Number(match[2]) } : {};
}

/** The address or name that a connection to the target is made to, as `hostKey` spells it. */
export function dialledHost(target: SshHost, way: Route): string {
  if (way.redirected && !(target.kind === "ip" && target.name !== undefined)) return hostKey(way.hostName);
  return target.kind === "ip" ? target.address : hostKey(target.kind === "ssh" ? target.host : target.name);
}

/** Stands for the label of an inventory's host among the keys of names and addresses, and equals none of those. */
export function labelKey(label: string): string {
  return hostKey(label.replace(":", " "));
}

/** One spelling for comparing hosts: letter case, a final dot and the form of an IPv6 address make no difference. */
export function hostKey(host: string): string {
  if (host.includes(":")) return canonicalAddress(host) ?? host;
  return (host.endsWith(".") ? host.slice(0, -1) : host).toLowerCase();
}
