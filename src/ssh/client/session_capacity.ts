import { abortable } from "../../base/abortable.ts";
import { Announcement } from "../../base/announcement.ts";
import type { Connection } from "./connection.ts";

/** sshd's default. */
const MAX_SESSIONS = 10;

/**
 * How many tasks a connection can carry at once, with a session to spare for a kill. It is 0 where they cannot share
 * it, because only a shell that says its process ID, and leads its group, can be killed apart from the others.
 */
export async function sessionCapacity(connection: Connection, signal: AbortSignal): Promise<number> {
  if (!connection.hasProcessOfItsOwn) return 0;
  // Meeting the limit only once commands run would leave no room to kill them.
  const channels = Array.from({ length: MAX_SESSIONS }, () => connection.openChannel("session"));
  try {
    await abortable(Promise.allSettled(channels.map(({ opened }) => opened)), signal);
    const granted = channels.filter(({ end }) => !end);
    const [probe, ...spare] = granted;
    // The host tells of a forced command only behind the log-in.
    if (!probe || connection.hasForcedCommand) return 0;
    for (const channel of spare) channel.close();
    const announcement = new Announcement();
    probe.onData = (chunk, stream) => void (stream === "stdout" && announcement.filter(chunk));
    const started = probe.request("exec", `${announcement.prefix}kill -0 -$$`);
    probe.endInput();
    if (await abortable(started, signal)) await abortable(probe.ended, signal);
    const leadsGroup = announcement.isHeard && probe.exit?.kind === "exited" && probe.exit.code === 0;
    // With one session there is no room for a kill, and the server's own signal needs none.
    return leadsGroup ? Math.max(granted.length - 1, 1) : 0;
  } finally {
    for (const channel of channels) channel.close();
  }
}
