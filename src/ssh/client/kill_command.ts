import { Buffer } from "node:buffer";
import type { Channel } from "./channel.ts";
import type { Connection } from "./connection.ts";
import { killScript } from "./kill_script.ts";

/**
 * Tries to kill the process group of the command on `channel`, which must be the connection's only command. Closing
 * the connection would leave it running. It never rejects, but waits as long as the host does. `hadOthers` spares
 * whatever the connection's earlier commands left running.
 */
export async function killCommand(connection: Connection, channel: Channel, hadOthers = false): Promise<void> {
  // OpenSSH signals the whole group, and says so when it will not: for root, or once the command's shell has gone.
  const { isOpenSsh } = connection;
  if (isOpenSsh && await channel.request("signal", "KILL") !== false) return;
  // A second channel would run a forced command a second time.
  if (!connection.hasForcedCommand) {
    await runScript(connection, killScript(connection.hasProcessOfItsOwn, hadOthers));
  }
  // Other servers may signal only the shell, which would have made its group harder to find.
  if (!isOpenSsh) void channel.request("signal", "KILL");
}

async function runScript(connection: Connection, script: string): Promise<void> {
  const channel = await connection.openSession().catch(() => undefined);
  // As under MaxSessions 1. The kill stays unconfirmed.
  if (!channel) return;
  // The script goes through stdin, because the account's own shell may be fish or csh.
  const started = channel.request("exec", "exec /bin/sh");
  await channel.write(Buffer.from(script));
  channel.endInput();
  if (await started) await channel.ended;
  else channel.close();
}
