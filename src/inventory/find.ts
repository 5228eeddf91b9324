import { configDir } from "../base/config_dir.ts";
import { exists } from "../base/files.ts";
import { AstuError } from "../base/error.ts";

type Env = Readonly<Record<string, string>>;

/** Where an inventory is looked for, in order: the project's, then the user's. */
export function inventoryPlaces(env: Env): string[] {
  const folder = configDir(env);
  return ["config/inventory.yml", ...folder ? [`${folder}/inventory.yml`] : []];
}

/** The first inventory that exists, as `.yml` or `.yaml`. */
export function findInventory(env: Env): string | undefined {
  return inventoryPlaces(env).flatMap((path) => [path, path.replace(/yml$/, "yaml")]).find(exists);
}

export function noInventory(env: Env): AstuError {
  return new AstuError("CONFIG_NOT_FOUND", `there is no inventory at ${inventoryPlaces(env).join(" or ")}`, {
    suggestion: "Name one with --inventory or ASTU_INVENTORY, or start one with 'astu inventory init'.",
  });
}
