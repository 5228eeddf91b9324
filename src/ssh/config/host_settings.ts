import type { Algorithms } from "./algorithms.ts";
import type { Hop } from "./jump.ts";
import type { HostKeyChecking } from "./values.ts";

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
}

/** Where a name leads. */
export interface Route {
  readonly hostName: string;
  readonly user: string;
  readonly port: number;
  /** The value of ProxyJump or ProxyCommand. */
  readonly proxy?: string;
  /** Whether HostName, ProxyJump, ProxyCommand or CanonicalDomains applies. */
  readonly redirected: boolean;
  /** Set if `ssh` would look the name up under CanonicalDomains, which astu does not. */
  readonly needsCanonicalizing?: true;
}

/** Everything about reaching one host, with tokens and defaults filled in. */
export interface HostSettings extends Route {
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
  /** 0 is none. */
  readonly connectTimeoutMs: number;
  /** The flags that another command needs to reach this host the same way, for suggestions. */
  readonly routeFlags: readonly string[];
  /** First hop first. */
  readonly proxyJump?: readonly Hop[];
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
  readonly addressFamily?: "4" | "6";
  readonly algorithms: Algorithms;
  readonly rekeyLimit: RekeyLimit;
  /** A setting that decides whom to reach or to trust, or what runs, and that astu cannot honour. */
  readonly unsupported?: string;
  /** Sentences on the other settings that matter and are not honoured. None names the host. */
  readonly warnings: readonly string[];
}
