import type { Algorithms } from "./algorithms.ts";
import type { JumpSpec } from "./jump.ts";

export type AuthMethod = "publickey" | "keyboard-interactive" | "password";

export type Variable = readonly [name: string, value: string];

/** After how much traffic, and how long, a connection renews its keys. */
export interface RekeyLimit {
  readonly bytes: number;
  readonly intervalMs: number;
}

/** The user and port that a target names itself. They win over ssh_config. */
export interface GivenLogin {
  readonly user?: string;
  readonly port?: number;
  /** A key of its own, offered after those of `-i` and before those of ssh_config. */
  readonly keyFile?: string;
  /** As `ProxyJump=HOSTS` or `ProxyCommand=COMMAND`. It wins over `-J` too. */
  readonly proxy?: string;
  /** What the name has been resolved to. */
  readonly address?: string;
}

/** Asks the system for a name's addresses. It is `denied` where Deno's permissions do not allow that. */
export type LookUp = (name: string) => Promise<{ readonly all: readonly string[]; readonly denied?: boolean }>;

/** A program that prints lines of known_hosts. */
export interface KnownHostsCommand {
  readonly program: string;
  /** Takes the values of the tokens that only this keyword has, by their letters. */
  argumentsFor(tokens: Readonly<Record<string, string>>): string[];
}

/** Where a name leads. */
export interface HostRoute {
  readonly hostName: string;
  readonly user: string;
  readonly port: number;
  /** The value of ProxyJump or ProxyCommand. */
  readonly proxy?: string;
  /** Whether HostName, ProxyJump, ProxyCommand or CanonicalDomains applies. */
  readonly redirected: boolean;
  readonly addressFamily?: "4" | "6";
  /** Set until the name has been looked for under CanonicalDomains. Await it, and ask for the route again. */
  readonly canonicalize?: (lookUp: LookUp) => Promise<void>;
  /** Set where that search rules out a connection. */
  readonly unresolved?: { readonly denied: boolean };
  /** Set for an IPv6 address that ssh_config tells apart from its usual spelling. */
  readonly spellingMatters?: true;
}

/** Everything about reaching one host, with tokens and defaults filled in. */
export interface HostSettings extends HostRoute {
  /** As it was given, before HostName. */
  readonly host: string;
  /** From `-i`, then from IdentityFile. */
  readonly identityFiles: readonly string[];
  /** Empty once any key file is named. */
  readonly defaultIdentityFiles: readonly string[];
  readonly identitiesOnly: boolean;
  readonly agentSocket?: string;
  readonly hostKeyAlias?: string;
  readonly hostKeys: HostKeyChecking;
  /** A new key goes into the first. */
  readonly userKnownHostsFiles: readonly string[];
  readonly globalKnownHostsFiles: readonly string[];
  readonly hashKnownHosts: boolean;
  readonly revokedHostKeys: readonly string[];
  readonly knownHostsCommand?: KnownHostsCommand;
  /** 0 is none. */
  readonly connectTimeoutMs: number;
  /** For all that follows the host's greeting. Absent where the connect timeout covers that too. */
  readonly loginTimeoutMs?: number;
  /** The flags that another command needs to reach this host the same way, for suggestions. */
  readonly routeFlags: readonly string[];
  /** First hop first. */
  readonly proxyJump?: readonly JumpSpec[];
  readonly proxyCommand?: string;
  readonly certificateFiles: readonly string[];
  /** The socket of the agent to forward. */
  readonly forwardAgent?: string;
  /** 0 is none. */
  readonly serverAliveIntervalMs: number;
  /** Whether the interval is astu's own, as nothing sets one. `ssh` would wait on a dead connection for hours. */
  readonly serverAliveIsDefault: boolean;
  readonly serverAliveCountMax: number;
  /** What SendEnv picks from the local environment, then SetEnv. Each name comes once. */
  readonly environment: readonly Variable[];
  /** In the order to try them. */
  readonly authMethods: readonly AuthMethod[];
  readonly batchMode: boolean;
  readonly pubkeyAlgorithms: readonly string[];
  readonly algorithms: Algorithms;
  readonly rekeyLimit: RekeyLimit;
  /** How long an unused connection is to be kept after the command has ended. */
  readonly controlPersistMs?: number;
  /** A setting that decides whom to reach or to trust, or what runs, and that astu cannot honour by itself. */
  readonly unsupported?: string;
  /** A setting that the built-in client lacks, and that the system's `ssh` honours. */
  readonly needsOpenssh?: string;
  /** Whether BindAddress or BindInterface says where to connect from. */
  readonly bindsSource: boolean;
  /** Whether an `ssh` that holds a connection open, or an older one, could come to another user or port by itself. */
  readonly loginMayDiffer: boolean;
  /** Sentences on the other settings that matter and are not honoured. None names the host. */
  readonly warnings: readonly string[];
}

/** What to do with a host key that known_hosts does not vouch for. */
export type HostKeyPolicy = "strict" | "accept-new" | "off";

/** A policy, or what `StrictHostKeyChecking no` means: record a new key, and tell no secret to a changed one. */
export type HostKeyChecking = HostKeyPolicy | "lenient";
