import type { PreferredAlgorithms } from "../preferred_algorithms.ts";
import type { LoginMethod, Peer, ServerEvent } from "./events.ts";
import type { ExecSession, Handler } from "./session.ts";

/** Who a client says it is. */
export interface LoginAttempt extends Peer {
  readonly user: string;
}

/** A log-in with a password. */
export interface PasswordAttempt extends LoginAttempt {
  readonly password: string;
  /** Whether the password is `expected`, found in constant time. Nothing matches an empty or absent one. */
  matches(expected: string | undefined): boolean;
}

/** A key that a client offers. It may not have proved yet that it holds the key: the server checks that itself. */
export interface KeyAttempt extends LoginAttempt {
  /** The type and the base64, as in a `.pub` file. */
  readonly key: string;
  /** As `ssh-keygen -l` prints it. */
  readonly fingerprint: string;
}

/** A log-in by questions and answers. */
export interface InteractiveAttempt extends LoginAttempt {
  /** Asks one question. The answer is hidden as it is typed, unless `echo` is set. */
  ask(prompt: string, options?: { readonly echo?: boolean }): Promise<string>;
}

/** Decides on a client. Only `true` lets it in: any other value, or a throw, refuses. */
export type Check<Attempt> = (attempt: Attempt) => boolean | Promise<boolean>;

/**
 * Keys, and the user names that they may log in under. Alone, they admit only the name of the account that the server
 * runs as. A table gives each user their own, and those of `"*"` admit any name, which then proves nothing.
 */
export type ForUsers<Keys> = Keys | Readonly<Record<string, Keys>>;

/** Whom to let in. Passing any one of these is enough. */
export interface ServerAuth {
  /** The path of an authorized_keys file, which is read at each log-in. */
  readonly authorizedKeys?: ForUsers<string>;
  /** Lines as in authorized_keys, or `SHA256:` fingerprints, or a callback. */
  readonly keys?: ForUsers<readonly string[]> | Check<KeyAttempt>;
  /** Each user's password, or a callback. */
  readonly passwords?: Readonly<Record<string, string>> | Check<PasswordAttempt>;
  readonly keyboardInteractive?: Check<InteractiveAttempt>;
  /** Which of the methods above to offer, in which order. The default is all of them, with keys first. */
  readonly methods?: readonly LoginMethod[];
}

/** Who may connect at all. It is decided before the handshake. */
export interface Admission {
  /** Addresses and blocks, such as `10.0.0.0/8`. If given, all others are refused. */
  readonly allow?: readonly string[];
  /** Addresses and blocks to refuse, even if allowed. */
  readonly deny?: readonly string[];
  /** Each must give `true`. */
  readonly validators?: readonly Check<Peer>[];
}

/** Each is a number above 0, or `Infinity`. */
export interface ServerLimits {
  /** Sessions at once, and also connections that have logged in. The default is 50. */
  readonly sessions?: number;
  /** Sessions at once on one connection. The default is 10. */
  readonly sessionsPerConnection?: number;
  /** Connections at once from one address. By default only the other limits apply. */
  readonly connectionsPerAddress?: number;
  /** Connections that have not logged in yet. The default is 100. */
  readonly pendingLogins?: number;
  /** Refused passwords, keys and answers, after which a connection is closed. The default is 6. */
  readonly failedAttempts?: number;
  /** From connecting until the server has answered the key exchange. The default is 11 s. */
  readonly negotiationTimeoutMs?: number;
  /** From then until the client has logged in, which may wait on a person. The default is 60 s. */
  readonly loginTimeoutMs?: number;
  /** How long a connection may go without input or output. The default is 3 days. */
  readonly idleTimeoutMs?: number;
  /** How long a connection may stay logged in with no handler running. By default there is no limit. */
  readonly unusedTimeoutMs?: number;
}

/** What `serveSsh` takes. */
export interface ServerOptions {
  /** With `false`, nothing is read, made or listened on. */
  readonly enabled?: boolean;
  /** The default is 127.0.0.1. */
  readonly hostname?: string;
  /** The default is 10022. With 0, the system picks a free one. */
  readonly port?: number;
  /** Takes the place of `hostname` and `port`. The server closes it when it stops listening. */
  readonly listener?: Deno.Listener;
  /** A folder of `ssh_host_*_key` files, in which one is made if need be. The default is `~/.local/share/astu/host_keys`. */
  readonly hostKeyFolder?: string;
  /** The default is `"reject-all"`. `"accept-all"` is for tests. */
  readonly auth?: ServerAuth | "accept-all" | "reject-all";
  readonly admission?: Admission;
  readonly limits?: ServerLimits;
  readonly algorithms?: PreferredAlgorithms;
  /** Serves `ssh host COMMAND`. */
  readonly exec?: Handler<ExecSession>;
  /** Serves `ssh host`. */
  readonly shell?: Handler;
  /** Serve `ssh -s host NAME`, by name. */
  readonly subsystems?: Readonly<Record<string, Handler>>;
  /** Hears of all that happens. What it throws is ignored. */
  readonly onEvent?: (event: ServerEvent) => void;
}
