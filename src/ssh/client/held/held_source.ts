import { abortable } from "../../../base/time/abortable.ts";
import type { SshConfig } from "../../config/ssh_config.ts";
import type { ConnectionSource } from "../connect/connection_pool.ts";
import type { Connector } from "../connect/connector.ts";
import { wayTo } from "../connect/jump_chain.ts";
import type { Connection } from "../connection.ts";
import { takesAnotherTask } from "./fitness.ts";
import { type Held, heldKey, heldLabel } from "./held.ts";

/** Three pipes and a handle. */
const FILES_FOR_A_COMMAND = 4;

const keptFor = new WeakMap<Connection, number>();

/** Takes connections from the shelf where it can, and puts them back. */
export function heldSource(connector: Connector, config: SshConfig, held: Held): ConnectionSource {
  const keys = new WeakMap<Connection, { key: string; name: string }>();
  return {
    async connect(to, progress, signal) {
      const key = heldKey(held, "builtin", await abortable(wayTo(config, to), signal), to);
      const connection = await held.shelf.take<Connection>(key, signal) ??
        await connector.connect(to, progress, signal);
      keys.set(connection, { key, name: to.host });
      return connection;
    },
    release(connection) {
      const taken = keys.get(connection);
      if (!keys.delete(connection)) return;
      const isFit = connection.isOpen && !connection.hasSessionInUse &&
        takesAnotherTask(connection, connection.obeys ? connection.runBeside : undefined);
      const keepMs = held.keepMs && (held.keepMs(connection.settings) ?? keptFor.get(connection) ?? 0);
      if (keepMs) keptFor.set(connection, keepMs);
      if (!isFit || keepMs === 0) return connection[Symbol.dispose]();
      connection.transport.unref();
      held.shelf.put(taken!.key, {
        value: connection,
        label: heldLabel(connection.settings),
        name: taken!.name,
        keepMs,
        files: connection.settings.proxyCommand === undefined ? 1 : FILES_FOR_A_COMMAND,
        ended: connection.whenEnded(),
        // The session that the task needs anyway is the proof, which so costs no round trip.
        prove: async () => await isFit && (await connection.openAhead(), true),
        close: () => connection[Symbol.dispose](),
      });
    },
  };
}
