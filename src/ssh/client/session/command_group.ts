import type { ProcessGroup } from "../../../base/shell/process_group.ts";
import type { Channel } from "../channel.ts";
import type { Connection } from "../connection.ts";
import type { RemoteCommand } from "./remote_command.ts";

/** The processes of the command on a channel. Closing the channel would leave them running. */
export function commandGroup(
  connection: Connection,
  channel: Channel,
  command: RemoteCommand,
  followsOthers: boolean,
): ProcessGroup {
  const group = command.group(connection.runBeside, followsOthers);
  return {
    async signal(name) {
      const askServer = async (): Promise<boolean> => await channel.request("signal", name) === true;
      // OpenSSH signals the whole group, and says so when it will not: for root, or once the command's shell has gone.
      if (connection.isOpenSsh) return await askServer() || await group.signal(name);
      // Other servers may signal only the shell.
      return await group.signal(name) || await askServer();
    },
    isAlive: group.isAlive,
  };
}
