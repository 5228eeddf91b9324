import { within } from "../../../base/time/awake_clock.ts";
import type { Connection } from "../connection.ts";
import { PROOF_MS } from "./shelf.ts";

/** The connections to jump hosts, which any number of jobs and held connections use at once. */
export class HeldJumpHosts implements Disposable {
  readonly #latest = new Map<string, Connection>();
  /** In the order made, so each comes after the one that carries it. */
  readonly #all = new Set<Connection>();

  get size(): number {
    return this.#all.size;
  }

  /** The held connection if it answers, or else a new one. */
  async reach(key: string, logIn: () => Promise<Connection>, signal: AbortSignal): Promise<Connection> {
    const held = this.#latest.get(key);
    if (held && await within(PROOF_MS, () => held.answers(), signal)) return held;
    signal.throwIfAborted();
    // A silent one is not closed, as it may only be slow, with another job's commands on it.
    if (this.#latest.get(key) === held) this.#latest.delete(key);
    const connection = await logIn();
    connection.transport.unref();
    this.#latest.set(key, connection);
    this.#all.add(connection);
    connection.whenEnded().then(() => {
      this.#all.delete(connection);
      if (this.#latest.get(key) === connection) this.#latest.delete(key);
    });
    return connection;
  }

  /** Closes those that carry nothing. No job may be running. */
  closeUnused(): void {
    for (const connection of this.#all) if (!connection.carriesAnything) connection[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    // Backwards, so that each goodbye still has a tunnel to leave by.
    for (const connection of [...this.#all].reverse()) connection[Symbol.dispose]();
  }
}
