import type { PreferredAlgorithms } from "../preferred_algorithms.ts";

/** The key that a host has proved it holds. For a certificate, it is the key inside. */
export interface HostKey {
  /** Such as `ssh-ed25519`. */
  readonly type: string;
  /** As `ssh-keygen -l` shows it: `SHA256:...`. */
  readonly fingerprint: string;
  /** The type and the base64, as in a `.pub` file. */
  readonly publicKey: string;
}

/** What `verifyHostKey` is asked about. */
export interface HostKeyQuestion extends HostKey {
  /** The target or one of its jump hosts, after ssh_config's `HostName`. */
  readonly host: string;
  readonly port: number;
  /** Whether known_hosts vouches for the key. */
  readonly known: boolean;
}

/** Something that a log-in needs from a person. */
export interface Prompt {
  readonly kind: "password" | "passphrase" | "question";
  /** What to show. A host's own words come without control characters. */
  readonly text: string;
  /** Whether the answer may be shown as it is typed. */
  readonly echo: boolean;
}

export type { PreferredAlgorithms } from "../preferred_algorithms.ts";

/** How to reach a host and log in. Each option wins over ssh_config. */
export interface ConnectOptions {
  readonly user?: string;
  readonly port?: number;
  /** Stands in for `~/.ssh`: its `config`, `known_hosts` and `id_*` files are used. */
  readonly sshFolder?: string;
  /** As `ssh -F`: the only ssh_config to read, or `"none"`. */
  readonly configFile?: string;
  /** As `ssh -o`: lines such as `"ServerAliveInterval=15"`. */
  readonly sshOptions?: readonly string[];
  /** As `ssh -J`: jump hosts, with commas between. */
  readonly jump?: string;
  /** A connection that leads to the host already. It is closed with the client, or when connecting fails. */
  readonly socket?: Deno.Conn;

  /** As `ssh -i`: the paths of private keys. */
  readonly identityFiles?: readonly string[];
  /** Private keys themselves, in OpenSSH, PEM or PKCS8 form. Jump hosts are offered them too. */
  readonly keys?: readonly (string | Uint8Array)[];
  /** Opens encrypted keys. */
  readonly passphrase?: string;
  /** Goes to the host, and to any jump host that asks for one. */
  readonly password?: string;
  /** Gives an answer, or nothing to decline. Without it nothing is ever asked. No timeout runs while it waits. */
  readonly prompt?: (prompt: Prompt) => string | undefined | Promise<string | undefined>;

  /** What to do with a key that known_hosts lacks. The default is ssh_config's, else `"strict"`. */
  readonly hostKeys?: "strict" | "accept-new" | "off";
  /** Stands in for both the user's and the system's known_hosts. */
  readonly knownHostsFile?: string;
  /**
   * Decides on each host's key in place of `hostKeys`: `true` goes on, `"remember"` also records it, and anything else
   * refuses. A key that has changed or is revoked is refused without asking.
   */
  readonly verifyHostKey?: (key: HostKeyQuestion) => boolean | "remember" | Promise<boolean | "remember">;

  /** For each host on the way, until logged in. The default is ssh_config's, else 10 s. 0 is none. */
  readonly connectTimeoutMs?: number;
  /** Gives the handshake and the log-in their own limit, leaving `connectTimeoutMs` to the socket. 0 is none. */
  readonly negotiationTimeoutMs?: number;
  /** Closes the connection once no session has carried anything for this long. The default, 0, is never. */
  readonly idleTimeoutMs?: number;
  readonly algorithms?: PreferredAlgorithms;
  /** When to renew the connection's keys. The default is ssh_config's `RekeyLimit`, else 1 GiB or one hour. */
  readonly rekey?: { readonly bytes?: number; readonly intervalMs?: number };

  /** Gets the text that the host, or a jump host, shows before a log-in. What it throws is ignored. */
  readonly onBanner?: (text: string, from: { readonly host: string; readonly port: number }) => void;
  /** How much is logged: warnings at 0, the default; log-ins and recorded keys at 1; steps at 2; algorithms at 3. */
  readonly verbosity?: 0 | 1 | 2 | 3;
  /** As `ssh -q`: nothing is logged, whatever the verbosity, and no banner is handed over. */
  readonly quiet?: boolean;
  /** Gets each line of the log, as `console.error` could. What it throws is ignored. */
  readonly onLog?: (line: string) => void;
  /** Gives up connecting. It has no hold on the client afterwards. */
  readonly signal?: AbortSignal;
}
