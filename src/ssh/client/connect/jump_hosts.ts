import { AstuError, type ErrorCode, toAstuError } from "../../../base/error.ts";
import type { Queue } from "../../keys/identity.ts";
import type { Connection } from "../connection.ts";
import { formatPeer } from "./dial.ts";
import type { Hop } from "./jump_chain.ts";
import type { ConnectProgress } from "./progress.ts";
import { SharedAttempt } from "./shared_attempt.ts";

/** Logs in to a jump host, through the connection to the one before it. */
export type LogIn = (
  hop: Hop,
  via: Connection | undefined,
  progress: ConnectProgress,
  signal: AbortSignal,
) => Promise<Connection>;

interface JumpHost {
  connection?: Connection;
  attempt?: SharedAttempt<Connection>;
  failure?: { readonly error: AstuError; readonly at: number };
  /** Who has been told of a failure, and so is retrying if it asks again. */
  readonly told: Set<string>;
}

/** How long a failure stands for a task that has not met it, and for one that has. The engine retries after 500 ms. */
const [STANDS_MS, STANDS_FOR_RETRY_MS] = [5000, 400];
/** Another try would change nothing, or could lock an account. */
const LASTING: ReadonlySet<ErrorCode> = new Set(["SSH_AUTH_FAILED", "SSH_HOST_KEY"]);

/** One connection to each jump host, for all the tasks of a job. */
export class JumpHosts implements Disposable {
  readonly #hosts = new Map<string, JumpHost>();
  readonly #logIn: LogIn;

  constructor(logIn: LogIn) {
    this.#logIn = logIn;
  }

  /** The connection to the last hop. `asker` names the target that wants it. */
  async reach(last: Hop, asker: string, queue: Queue, signal: AbortSignal): Promise<Connection> {
    const reach = async (hop: Hop): Promise<Connection> => {
      const host = this.#hosts.get(hop.key) ?? { told: new Set() };
      this.#hosts.set(hop.key, host);
      if (host.connection?.isOpen) return host.connection;
      const via = hop.via && await reach(hop.via);
      try {
        return await this.#connect(host, hop, via, asker, queue, signal);
      } catch (thrown) {
        signal.throwIfAborted();
        host.told.add(asker);
        const { code, message, suggestion = "" } = toAstuError(thrown);
        const { user, hostName, port } = hop.settings;
        throw new AstuError(code, `jump host ${hop.position} of ${last.position}: ${message}`, {
          suggestion: `That jump host is ${user}@${formatPeer(hostName, port)}. ${suggestion}`.trim(),
          cause: thrown,
        });
      }
    };
    return await reach(last);
  }

  [Symbol.dispose](): void {
    // Backwards, so that each goodbye still has a tunnel to leave by.
    const open = [...this.#hosts].sort(([a], [b]) => b.length - a.length);
    for (const [, { connection }] of open) connection?.[Symbol.dispose]();
  }

  #connect(
    host: JumpHost,
    hop: Hop,
    via: Connection | undefined,
    asker: string,
    queue: Queue,
    signal: AbortSignal,
  ): Promise<Connection> {
    const { connection, failure } = host;
    if (connection?.isOpen) return Promise.resolve(connection);
    if (!host.attempt || host.attempt.isAbandoned) {
      const stands = host.told.has(asker) ? STANDS_FOR_RETRY_MS : STANDS_MS;
      if (failure && (LASTING.has(failure.error.code) || performance.now() - failure.at < stands)) throw failure.error;
      host.attempt = new SharedAttempt(async (progress, abandoned) => {
        try {
          host.connection = await this.#logIn(hop, via, progress, abandoned);
          host.failure = undefined;
          return host.connection;
        } catch (thrown) {
          if (!abandoned.aborted) host.failure = { error: toAstuError(thrown), at: performance.now() };
          throw thrown;
        } finally {
          if (!abandoned.aborted) host.attempt = undefined;
        }
      });
    }
    // The whole way to a target is that task's `connect` phase.
    return host.attempt.join({ enter() {}, queue }, signal);
  }
}
