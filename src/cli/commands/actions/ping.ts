import { act, ACTION_FLAGS } from "../../job/act.ts";
import type { Command } from "../../command.ts";

export const command: Command = {
  description: "Connect to each target, and store its reply, such as an SSH server's banner, with the time of each " +
    "phase. It needs no credentials.",
  flagGroups: ACTION_FLAGS,
  examples: ["astu ping -T 10.0.8.0/24 --connect-timeout 2s", "astu ping -T 'db[1-3]:5432' --confirm=3"],
  run: (args, cli) => act({ name: "ping" }, args, cli),
};
