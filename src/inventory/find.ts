import { exists } from "../base/files.ts";
import { AstuError } from "../base/error.ts";

type Env = Readonly<Record<string, string>>;

/** Where an inventory is looked for, in order: the project's, then the user's. */
export function inventoryPlaces({ XDG_CONFIG_HOME, HOME }: Env): string[] {
  // The XDG specification says that a relative path is to be ignored.
  const folder = XDG_CONFIG_HOME?.startsWith("/")
    ? XDG_CONFIG_HOME
    : HOME && `${HOME}/${Deno.build.os === "darwin" ? "Library/Application Support" : ".config"}`;
  return ["config/inventory.yml", ...folder ? [`${folder}/astu/inventory.yml`] : []];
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
