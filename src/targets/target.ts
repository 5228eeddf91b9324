import type * as table from "../kinds/table.ts";

/** Whom to log in as, and where. What is left out comes from ssh_config. */
export interface Login {
  readonly user?: string;
  readonly port?: number;
}

/** One address, reached over SSH. */
export interface IpTarget extends Login {
  readonly kind: "ip";
  /** In canonical form, without brackets. */
  readonly address: string;
  /** The address as it was typed, if that is another spelling. The resolvers take it off. */
  readonly written?: string;
  /** The name that the address came from. It serves for ssh_config, host keys and display. */
  readonly name?: string;
  /** The name has other addresses too, so it does not say which machine this is. */
  readonly oneOfSeveral?: boolean;
}

/** One host as `ssh` would reach it: its addresses are tried until one connects. */
export interface SshTarget extends Login {
  readonly kind: "ssh";
  readonly host: string;
  /** As for an `IpTarget`. */
  readonly written?: string;
  /** What an inventory calls it. It serves for `{host}` and display, and never for reaching it. */
  readonly name?: string;
  /** The Ansible inventory that gave it its name. Without one, a name is from astu's own. */
  readonly ansible?: string;
  /** A private key to offer, as `-i` would. */
  readonly keyFile?: string;
  /** As `ProxyJump=HOSTS` or `ProxyCommand=COMMAND`. It beats `-J` and ssh_config. */
  readonly proxy?: string;
}

/** A name that stands for each of its addresses. */
export interface DnsTarget extends Login {
  readonly kind: "dns";
  readonly name: string;
}

/** A block that stands for each of its addresses, the first and last included. */
export interface CidrTarget extends Login {
  readonly kind: "cidr";
  readonly address: string;
  readonly prefix: number;
}

type Kind = typeof table[keyof typeof table];

export type Target = Parameters<Kind["format"]>[0];

/** A member of a resolved set. A `dns` target here is a name that did not resolve: it never vanishes. */
export type Resolved = Parameters<Extract<Kind, { restore: unknown }>["format"]>[0];

/** A target that a driver can reach. */
export type Actionable = Exclude<Resolved, DnsTarget>;

/** A member of a set that ssh_config has a say in. */
export type SshHost = IpTarget | SshTarget | DnsTarget;

export function isSshHost(target: Target): target is SshHost {
  return target.kind === "ip" || target.kind === "ssh" || target.kind === "dns";
}
