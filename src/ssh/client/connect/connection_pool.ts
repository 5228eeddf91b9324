import { startTimer } from "../../../base/time/timer.ts";
import { abortable } from "../../../base/time/abortable.ts";
import type { Channel } from "../channel.ts";
import type { Connection } from "../connection.ts";
import { ConnectDeadline } from "./deadline.ts";
import { type Destination, destinationKey } from "./destination.ts";
import type { ConnectProgress } from "./progress.ts";
import { sessionCapacity } from "../session/session_capacity.ts";
import { SharedAttempt } from "./shared_attempt.ts";

/** One task's hold on a connection. */
export interface ConnectionLease extends Disposable {
  readonly connection: Connection;
  /** Absent where the task has the connection to itself. */
  readonly shared?: {
    /** A session that is open already, which is how the connection proved to be alive. */
    readonly channel: Channel;
    /** Gives the connection no more tasks. */
    retire(): void;
  };
}

/** Where a pool's connections come from, and go once it has no more use for them. */
export interface ConnectionSource {
  connect(destination: Destination, progress: ConnectProgress, signal: AbortSignal): Promise<Connection>;
  release(connection: Connection): void;
}

/** A connection to a target, from before it is made. */
interface Line {
  readonly attempt: SharedAttempt<Connection>;
  connection?: Connection;
  isShared?: true;
  tasks: number;
}

interface Target {
  /** Those that take more tasks. */
  readonly lines: Set<Line>;
  /** Tasks that have a connection, have had one, or are waiting for one. */
  tasks: number;
  /** Tasks for each connection, once that is known. 0 means that they cannot share. */
  capacity?: number;
}

const IDLE_MS = 5000;
/** The open-file limit is shared out among running tasks, and leaves only a few over. */
const MOST_IDLE = 16;
const STALE_TRIES = 3;

/** A lease on a connection that no other task uses. */
export function soleLease(connection: Connection): ConnectionLease {
  return { connection, [Symbol.dispose]: () => connection[Symbol.dispose]() };
}

/** Lets the tasks of one target share connections. Nothing is probed or kept until a target has a second task. */
export class ConnectionPool implements Disposable {
  readonly #source: ConnectionSource;
  readonly #targets = new Map<string, Target>();
  /** Targets whose only task so far had a connection to itself. */
  readonly #served = new Set<string>();
  /** What closes each idle line, oldest first. */
  readonly #idle = new Map<Line, { close(): void; cancelTimer(): void }>();

  constructor(source: ConnectionSource) {
    this.#source = source;
  }

  async lease(destination: Destination, progress: ConnectProgress, signal: AbortSignal): Promise<ConnectionLease> {
    signal.throwIfAborted();
    const key = destinationKey(destination);
    const target = this.#targets.get(key) ?? { lines: new Set(), tasks: this.#served.has(key) ? 1 : 0 };
    this.#targets.set(key, target);
    target.tasks++;
    try {
      const lease = await this.#lease(target, destination, withoutRepeats(progress), signal);
      if (target.tasks === 1 && target.capacity === undefined) {
        this.#targets.delete(key);
        this.#served.add(key);
      }
      return lease;
    } catch (error) {
      if (--target.tasks === 0) this.#targets.delete(key);
      throw error;
    }
  }

  [Symbol.dispose](): void {
    for (const { close } of this.#idle.values()) close();
  }

  async #lease(
    target: Target,
    destination: Destination,
    progress: ConnectProgress,
    signal: AbortSignal,
  ): Promise<ConnectionLease> {
    progress.enter("connect");
    for (let stale = 0; target.capacity !== 0;) {
      const isSized = target.capacity !== undefined;
      const line = this.#lineWithRoom(target) ?? this.#newLine(target, destination);
      const isReused = line.connection !== undefined;
      this.#wake(line);
      line.tasks++;
      try {
        const connection = await line.attempt.join(progress, signal);
        if (!line.isShared && target.capacity !== 0) return this.#sole(connection);
        if (line.isShared && (isSized || line.tasks <= target.capacity!)) {
          return await this.#share(target, line, connection, signal);
        }
      } catch (error) {
        if (signal.aborted || !isReused || ++stale === STALE_TRIES) {
          this.#leave(target, line);
          throw error;
        }
      }
      this.#leave(target, line);
    }
    return this.#sole(await this.#source.connect(destination, progress, signal));
  }

  #sole(connection: Connection): ConnectionLease {
    let isReleased = false;
    const release = (): void => {
      // By a second disposal, the connection may be another task's.
      if (!isReleased) this.#source.release(connection);
      isReleased = true;
    };
    return { connection, [Symbol.dispose]: release };
  }

  /** Until the capacity is known, everyone waits for one connection. So a dead host or a wrong key costs one try. */
  #lineWithRoom({ lines, capacity = Infinity }: Target): Line | undefined {
    for (const line of lines) {
      if (line.attempt.isAbandoned || line.connection?.isOpen === false) lines.delete(line);
      else if (line.tasks < capacity) return line;
    }
  }

  #newLine(target: Target, destination: Destination): Line {
    const attempt = new SharedAttempt(async (progress, signal) => {
      try {
        const connection = await this.#source.connect(destination, progress, signal);
        line.connection = connection;
        signal.throwIfAborted();
        if (target.tasks > 1) target.capacity ??= await this.#measure(connection, signal);
        if (target.capacity) line.isShared = true;
        else target.lines.delete(line);
        return connection;
      } catch (error) {
        target.lines.delete(line);
        line.connection?.[Symbol.dispose]();
        throw error;
      }
    });
    const line: Line = { attempt, tasks: 0 };
    target.lines.add(line);
    return line;
  }

  async #measure(connection: Connection, signal: AbortSignal): Promise<number> {
    using deadline = new ConnectDeadline(connection.settings.connectTimeoutMs, signal, connection.peer);
    return await sessionCapacity(connection, deadline.signal).catch(() => {
      signal.throwIfAborted();
      return 0;
    });
  }

  async #share(
    target: Target,
    line: Line,
    connection: Connection,
    signal: AbortSignal,
  ): Promise<ConnectionLease> {
    const retire = (): void => void target.lines.delete(line);
    using deadline = new ConnectDeadline(connection.settings.connectTimeoutMs, signal, connection.peer);
    deadline.activity = "opening a session";
    const opening = connection.openSession();
    try {
      const channel = await abortable(opening, deadline.signal);
      return { connection, shared: { channel, retire }, [Symbol.dispose]: () => this.#leave(target, line) };
    } catch (error) {
      opening.then((channel) => channel.close(), () => {});
      retire();
      throw error;
    }
  }

  #leave(target: Target, line: Line): void {
    if (--line.tasks > 0) return;
    const close = (): void => {
      this.#wake(line);
      target.lines.delete(line);
      if (line.connection) this.#source.release(line.connection);
    };
    if (!line.isShared || !target.lines.has(line)) return close();
    this.#idle.set(line, { close, cancelTimer: startTimer(IDLE_MS, close) });
    if (this.#idle.size > MOST_IDLE) this.#idle.values().next().value?.close();
  }

  #wake(line: Line): void {
    this.#idle.get(line)?.cancelTimer();
    this.#idle.delete(line);
  }
}

/** A task may wait for one connection and end up on another, and is still to report each phase once. */
function withoutRepeats(progress: ConnectProgress): ConnectProgress {
  const seen = new Set<string>();
  return {
    enter: (step) => void (seen.has(step) || (seen.add(step), progress.enter(step))),
    queue: (turn) => progress.queue(turn),
  };
}
