import type { Channel } from "./channel.ts";
import type { Connection } from "./connection.ts";

/** Kills commands on a connection that tasks share. It has one session to do that in, so it kills in batches. */
export class GroupKiller {
  readonly #connection: Connection;
  readonly #doomed = new Map<Channel, number>();
  #batches = Promise.resolve();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Tries to kill the group that the shell on `channel` leads. It never rejects, but waits as long as the host does. */
  async kill(channel: Channel, shell: Promise<number>): Promise<void> {
    if (this.#connection.isOpenSsh && await channel.request("signal", "KILL") !== false) return;
    const group = await Promise.race([shell, channel.ended]);
    // To `kill`, the group 1 means every process.
    if (typeof group !== "number" || group <= 1) return;
    this.#doomed.set(channel, group);
    await (this.#batches = this.#batches.then(() => this.#killDoomed()));
  }

  async #killDoomed(): Promise<void> {
    if (this.#doomed.size === 0) return;
    const channel = await this.#connection.openSession().catch(() => undefined);
    const kills = [...this.#doomed].filter(([{ end }]) => !end).map(([, group]) => `kill -9 -${group}`);
    this.#doomed.clear();
    if (channel && kills.length > 0) {
      const started = channel.request("exec", kills.join("; "));
      channel.endInput();
      if (await started) await channel.ended;
    }
    channel?.close();
  }
}
