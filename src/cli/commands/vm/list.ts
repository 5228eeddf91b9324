import { machinesView } from "../../../views/vm/machines.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { openMachines } from "../../vm/open.ts";

export const command: Command = {
  description: "List the machines of 'astu vm up', with their addresses and snapshots.",
  flagGroups: [],
  examples: ["astu vm list", "astu vm list -o json"],
  async run(_args, cli) {
    const machines = await openMachines(cli).list((message) => cli.out.warn(message));
    cli.out.show(machinesView(machines));
    if (machines.length === 0) cli.out.hint("'astu vm up NAME' makes one.");
    if (machines.some(({ running }) => !running)) cli.out.hint("'astu vm up NAME' starts a stopped machine again.");
    return ExitCode.Ok;
  },
};
