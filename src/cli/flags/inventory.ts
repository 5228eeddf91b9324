import { InventoryFile } from "../../jobs/inventory_file.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { type FlagGroup, notEmpty } from "../flag.ts";
import { listed, placed } from "./place.ts";

export const INVENTORY = placed("targets.inventory", {
  long: "inventory",
  setting: "path",
  value: "FILE",
  env: "ASTU_INVENTORY",
  help: "The inventory: astu's own, or for @group one of Ansible's",
  default: "config/inventory.yml, else astu/inventory.yml in the user's config folder",
  parse: notEmpty,
});
export const TAG = listed("targets.tags", {
  long: "tag",
  value: "TAG",
  help: "Only the inventory's hosts with one of these tags; repeatable",
  parse: notEmpty,
});
export const GROUP = listed("targets.groups", {
  long: "group",
  value: "GROUP",
  help: "Only the inventory's hosts in one of these groups; repeatable",
  parse: notEmpty,
});

export const INVENTORY_FLAGS: FlagGroup = { title: "Inventory", flags: [INVENTORY] };

export function inventoryFile(args: Arguments, { env }: Cli): InventoryFile {
  return new InventoryFile(args.get(INVENTORY), env);
}
