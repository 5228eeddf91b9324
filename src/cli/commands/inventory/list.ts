import { pickHosts } from "../../../inventory/pick.ts";
import { hostsView } from "../../../views/inventory.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { GROUP, INVENTORY, inventoryFile, TAG } from "../../flags/inventory.ts";

export const command: Command = {
  description: "List the inventory's hosts, each with its effective update policy. It connects to nothing.",
  flagGroups: [{ title: "Inventory", flags: [INVENTORY, TAG, GROUP] }],
  examples: ["astu inventory list", "astu hosts list --tag core --group lab -o csv"],
  async run(args, cli) {
    const inventory = await inventoryFile(args, cli).read();
    const filter = { tags: args.all(TAG), groups: args.all(GROUP) };
    const hosts = args.has(TAG) || args.has(GROUP) ? pickHosts(inventory, filter) : inventory.hosts;
    cli.out.show(hostsView(inventory.path, hosts));
    return ExitCode.Ok;
  },
};
