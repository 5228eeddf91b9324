import { validView } from "../../../views/inventory.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { INVENTORY_FLAGS, inventoryFile } from "../../flags/inventory.ts";

export const command: Command = {
  description: "Check the inventory file, and list every fault with its line. It connects to nothing.",
  flagGroups: [INVENTORY_FLAGS],
  examples: ["astu inventory validate", "astu inventory validate --inventory fleet.yml -o json"],
  async run(args, cli) {
    cli.out.show(validView(await inventoryFile(args, cli).read()));
    return ExitCode.Ok;
  },
};
