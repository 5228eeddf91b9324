import { inventoryPlaces } from "../../../inventory/find.ts";
import { exampleView } from "../../../views/inventory.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { INVENTORY_FLAGS, inventoryFile } from "../../flags/inventory.ts";

export const command: Command = {
  description: "Start an inventory with a commented example, in the user's config folder unless --inventory names a " +
    "file. It never replaces one.",
  flagGroups: [INVENTORY_FLAGS],
  examples: ["astu inventory init", "astu inventory init --inventory config/inventory.yml"],
  async run(args, cli) {
    const path = inventoryFile(args, cli).path ?? inventoryPlaces(cli.env).at(-1)!;
    const { writeExample } = await import("../../../inventory/example.ts");
    await writeExample(path);
    cli.out.show(exampleView(path));
    return ExitCode.Ok;
  },
};
