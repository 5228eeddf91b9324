import { checkOptions } from "../../base/check_options.ts";
import { type AstuError, toAstuError } from "../../base/error.ts";
import type { Connection } from "../client/connection.ts";
import { openSftp } from "../sftp/files.ts";
import type { Sftp } from "../sftp/sftp.ts";
import { type ConnectionDetails, detailsOf } from "./details.ts";
import { exec, type ExecResult } from "./exec.ts";
import { watchForIdleness } from "./idle_watch.ts";
import { SESSION_RULES, SHELL_RULES, SPAWN_RULES, TERMINAL_RULES } from "./option_rules.ts";
import type { RemoteProcess } from "./process.ts";
import { type ExecOptions, type SessionOptions, Sessions, type ShellOptions, type SpawnOptions } from "./sessions.ts";

/** A connection that has logged in. It carries as many sessions at once as the host allows, and never reconnects. */
export interface SshClient extends AsyncDisposable {
  readonly details: ConnectionDetails;
  /** Settles when the connection ends: with the cause, or with nothing if `close` ended it. It never rejects. */
  readonly closed: Promise<AstuError | undefined>;
  /**
   * Runs a command through the account's shell, and waits for its end. An exit code or a signal is a result. It
   * rejects when the end is not known, as when the connection is cut: the command may then have run.
   */
  exec(command: string, options?: ExecOptions): Promise<ExecResult>;
  /** Starts a command, and gives its streams. */
  spawn(command: string, options?: SpawnOptions): Promise<RemoteProcess>;
  /** Starts the account's login shell in a terminal. */
  shell(options?: ShellOptions): Promise<RemoteProcess>;
  /** Starts a subsystem, such as `netconf`. */
  subsystem(name: string, options?: SessionOptions): Promise<RemoteProcess>;
  /** Opens a session for working with the host's files. */
  sftp(options?: SessionOptions): Promise<Sftp>;
  /** Ends the connection at once, as disposal does. Open sessions fail, and their commands may run on. */
  close(): Promise<void>;
}

/** A connection, and the connector that holds its jump hosts. */
export class ConnectedClient implements SshClient {
  readonly closed: Promise<AstuError | undefined>;
  readonly #connection: Connection;
  readonly #sessions: Sessions;
  #closing = false;

  constructor(connection: Connection, connector: Disposable, idleTimeoutMs = 0) {
    this.#connection = connection;
    this.#sessions = new Sessions(connection);
    const stopWatching = idleTimeoutMs > 0 ? watchForIdleness(connection.transport, idleTimeoutMs) : undefined;
    this.closed = connection.whenEnded().then((reason) => {
      stopWatching?.();
      connector[Symbol.dispose]();
      return this.#closing ? undefined : toAstuError(reason);
    });
  }

  get details(): ConnectionDetails {
    return detailsOf(this.#connection);
  }

  exec(command: string, options: ExecOptions = {}): Promise<ExecResult> {
    return exec(this.#sessions, command, options);
  }

  async spawn(command: string, options: SpawnOptions = {}): Promise<RemoteProcess> {
    checkOptions(options, SPAWN_RULES);
    checkOptions(options.terminal ?? {}, TERMINAL_RULES);
    return await this.#sessions.start({ kind: "exec", text: command }, options, options.terminal);
  }

  async shell(options: ShellOptions = {}): Promise<RemoteProcess> {
    checkOptions(options, SHELL_RULES);
    return await this.#sessions.start({ kind: "shell" }, options, options);
  }

  async subsystem(name: string, options: SessionOptions = {}): Promise<RemoteProcess> {
    checkOptions(options, SESSION_RULES);
    return await this.#sessions.start({ kind: "subsystem", text: name }, options);
  }

  async sftp(options: SessionOptions = {}): Promise<Sftp> {
    return await openSftp(await this.subsystem("sftp", options));
  }

  async close(): Promise<void> {
    this.#closing ||= this.#connection.isOpen;
    this.#connection[Symbol.dispose]();
    await this.closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
