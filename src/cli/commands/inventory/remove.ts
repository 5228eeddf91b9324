import { editView } from "../../../views/inventory.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { usage } from "../../flag.ts";
import { INVENTORY_FLAGS, inventoryFile } from "../../flags/inventory.ts";

export const command: Command = {
  description: "Take hosts out of the inventory, keeping the file's comments and order. It touches no host.",
  operands: { usage: "NAME..." },
  flagGroups: [INVENTORY_FLAGS],
  examples: ["astu inventory remove oak", "astu hosts remove oak elm --inventory fleet.yml"],
  async run(args, cli) {
    if (args.operands.length === 0) throw usage("remove needs a host's name", "'astu inventory list' shows them.");
    const { path } = await inventoryFile(args, cli).read();
    const { removeHosts } = await import("../../../inventory/edit.ts");
    cli.out.show(editView(path, "Removed", await removeHosts(path, args.operands)));
    return ExitCode.Ok;
  },
};
