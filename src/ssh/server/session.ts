/** Who has logged in, and from where. */
export interface Caller {
  readonly user: string;
  readonly address: string;
  readonly port: number;
  /** As `ssh-keygen -l` prints it, where the log-in used a key. */
  readonly fingerprint?: string;
}

/** The terminal that a client asked for. */
export interface Pty {
  /** What the client's `TERM` is. */
  readonly term: string;
  /** The size at present. */
  readonly columns: number;
  readonly rows: number;
  /** Calls back after a change of size. Changes that come while the listener's promise is pending make one call. */
  onResize(listener: () => void): void;
}

/** Stdout or stderr. */
export interface SessionOutput {
  /** Settles when more may be written. Once the client has gone, the data is dropped. */
  write(data: string | Uint8Array): Promise<void>;
}

/** One command, shell or subsystem of a client's. */
export interface ServerSession extends Caller {
  /** The variables that the client sent. */
  readonly env: Readonly<Record<string, string>>;
  /** The variables that the key's `environment` and `command` options set, which no client can add to. */
  readonly keyEnv: Readonly<Record<string, string>>;
  readonly pty?: Pty;
  readonly stdin: ReadableStream<Uint8Array>;
  readonly stdout: SessionOutput;
  readonly stderr: SessionOutput;
  /** Aborts when the client closes the session or goes away, or the server stops. */
  readonly signal: AbortSignal;
  /** Aborts when the connection ends. All the sessions of one connection have the same. */
  readonly connectionSignal: AbortSignal;
  /** All of stdin. Past `limit` bytes, by default 1 MiB, it rejects with `LIMIT_EXCEEDED`. */
  readAll(limit?: number): Promise<Uint8Array>;
}

/** A session that runs a command. */
export interface ExecSession extends ServerSession {
  readonly command: string;
}

/** Serves one session, which ends when it settles. It gives the exit code, or nothing for 0. */
export type Handler<S extends ServerSession = ServerSession> = (session: S) => number | void | Promise<number | void>;
