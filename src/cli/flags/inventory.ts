import { findInventory, noInventory } from "../../inventory/find.ts";
import type { Inventory } from "../../inventory/host.ts";
import type { HostFilter } from "../../inventory/pick.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { FlagGroup } from "../command.ts";
import { type Flag, notEmpty } from "../flag.ts";

export const INVENTORY: Flag<string> = {
  long: "inventory",
  value: "FILE",
  env: "ASTU_INVENTORY",
  help: "The inventory; by default config/inventory.yml, else astu/inventory.yml in the user's config folder",
  parse: notEmpty,
};
export const TAG: Flag<string> = {
  long: "tag",
  value: "TAG",
  help: "Only the inventory's hosts with one of these tags; repeatable",
  parse: notEmpty,
};
export const GROUP: Flag<string> = {
  long: "group",
  value: "GROUP",
  help: "Only the inventory's hosts in one of these groups; repeatable",
  parse: notEmpty,
};

export const INVENTORY_FLAGS: FlagGroup = { title: "Inventory", flags: [INVENTORY] };

/** The inventory's path. A path that was given is not checked, so that a wrong one never falls back to another file. */
export function inventoryPath(args: Arguments, { env }: Cli): string | undefined {
  return args.get(INVENTORY)?.replace(/^~(?=\/)/, () => env.HOME ?? "~") ?? findInventory(env);
}

/** The same, for a command that cannot do without. */
export function requireInventoryPath(args: Arguments, cli: Cli): string {
  const path = inventoryPath(args, cli);
  if (path === undefined) throw noInventory(cli.env);
  return path;
}

/** The inventory, validated. A run reads it once, so that its targets and their policies come from the same text. */
export function readInventory(args: Arguments, cli: Cli): Promise<Inventory> {
  return cli.inventory ??= import("../../inventory/read.ts")
    .then(({ loadInventory }) => loadInventory(requireInventoryPath(args, cli)));
}

/** What `--tag` and `--group` ask for, if either was given. */
export function readHostFilter(args: Arguments): HostFilter | undefined {
  return args.has(TAG) || args.has(GROUP) ? { tags: args.all(TAG), groups: args.all(GROUP) } : undefined;
}
