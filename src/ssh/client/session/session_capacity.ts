import { abortable } from "../../../base/time/abortable.ts";
import type { Connection } from "../connection.ts";

/** sshd's default. */
const MAX_SESSIONS = 10;

/**
 * How many tasks a connection can carry at once, with a session to spare for a kill. It runs nothing on the host. It is
 * 0 where they cannot share it: only OpenSSH is known to give each command a process group, which sets it apart.
 */
export async function sessionCapacity(connection: Connection, signal: AbortSignal): Promise<number> {
  if (!connection.isOpenSsh) return 0;
  // Meeting the limit only once commands run would leave no room to kill them.
  const channels = Array.from({ length: MAX_SESSIONS }, () => connection.openChannel("session"));
  try {
    await abortable(Promise.allSettled(channels.map(({ opened }) => opened)), signal);
    const granted = channels.filter(({ end }) => !end).length;
    // The host tells of a forced command only behind the log-in.
    if (granted === 0 || connection.hasForcedCommand) return 0;
    // The host counts each of them until it has closed its side too.
    for (const channel of channels) channel.close();
    await abortable(Promise.all(channels.map(({ ended }) => ended)), signal);
    // With one session there is no room for a kill, and the server's own signal needs none.
    return Math.max(granted - 1, 1);
  } finally {
    for (const channel of channels) channel.close();
  }
}
