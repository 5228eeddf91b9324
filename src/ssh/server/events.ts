import type { AstuError } from "../../base/error.ts";

/** A connection, as it was at one moment. */
export interface ConnectionInfo extends Peer {
  /** Counts up from 1 in each server. */
  readonly id: number;
  readonly startedAt: Date;
  readonly durationMs: number;
  /** Set once the client has logged in, as is `method`. */
  readonly user?: string;
  /** `none` under `"accept-all"`. */
  readonly method?: LoginMethod | "none";
  /** Set where the log-in used a key. */
  readonly fingerprint?: string;
}

/** Something that happened. No event holds a password. `user` and `text` are the client's own words. */
export type ServerEvent =
  | { readonly type: "connection-start"; readonly connection: ConnectionInfo }
  | { readonly type: "connection-end"; readonly connection: ConnectionInfo; readonly reason: string }
  | { readonly type: "login-start"; readonly connection: ConnectionInfo; readonly user: string }
  | { readonly type: "login-success"; readonly connection: ConnectionInfo }
  | {
    readonly type: "login-failure";
    readonly connection: ConnectionInfo;
    readonly user: string;
    readonly method: string;
    readonly fingerprint?: string;
  }
  | {
    readonly type: "message";
    readonly connection: ConnectionInfo;
    readonly kind: "exec" | "shell" | "subsystem";
    /** The command, or the subsystem's name. */
    readonly text: string;
  }
  | { readonly type: "error"; readonly connection?: ConnectionInfo; readonly error: AstuError };

/** Where a client connects from. */
export interface Peer {
  /** An IP address, or empty on a Unix socket. */
  readonly address: string;
  readonly port: number;
}

/** A way to log in. */
export type LoginMethod = "publickey" | "keyboard-interactive" | "password";
