import type { EndSignal, ProcessGroup } from "../../base/process_group.ts";
import { remoteGroup, type RunBeside } from "../../base/remote_group.ts";
import type { Channel } from "./channel.ts";
import type { Connection } from "./connection.ts";
import type { Search } from "./kill_script.ts";
import { SoughtGroup } from "./sought_group.ts";
import { sideSession } from "./side_session.ts";

/** OpenSSH signals the whole group, and says so when it will not: for root, or once the command's shell has gone. */
async function askServer(connection: Connection, channel: Channel, name: EndSignal): Promise<boolean> {
  return connection.isOpenSsh && await channel.request("signal", name) === true;
}

/** The processes of a command whose shell says its process ID. Closing the channel would leave them running. */
export function announcedGroup(
  connection: Connection,
  channel: Channel,
  shell: Promise<number>,
  run: RunBeside,
): ProcessGroup {
  const group = remoteGroup(run, Promise.race([shell, channel.ended.then(() => undefined)]));
  return { ...group, signal: async (name) => await askServer(connection, channel, name) || await group.signal(name) };
}

/**
 * The processes of the connection's only command, which was sent as it was given. What its earlier commands left running
 * is spared where it `hadOthers`.
 */
export function soleGroup(connection: Connection, channel: Channel, hadOthers: boolean): ProcessGroup {
  const sought = new SoughtGroup(sideSession(connection), connection.hasProcessOfItsOwn);
  const search = (): Search => hadOthers ? "siblings" : channel.end ? "orphans" : "all";
  return {
    async signal(name) {
      // Only a search while the shell lives can tell its children from those of earlier commands.
      if (hadOthers && name === "TERM" && await sought.signal(name, search())) return true;
      if (await askServer(connection, channel, name) || await sought.signal(name, search())) return true;
      // Other servers may signal only the shell, which would have made its group harder to find.
      if (!connection.isOpenSsh) void channel.request("signal", name);
      return false;
    },
    isAlive: () => sought.isAlive(search()),
  };
}
