import { dirname, relative } from "node:path";
import { AstuError } from "../../base/error.ts";
import { exists } from "../../base/files.ts";
import {
  expandAnsiblePath,
  findConfigFile,
  isUnnamedConfig,
  readConfigFile,
} from "../../inventory/ansible/config_file.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import { printable } from "../../targets/invalid_target.ts";
import { ansible } from "../ansible/kind.ts";
import type { GroupSource } from "./source.ts";

/** The groups of the Ansible inventory at a path. Only one that the user has `named` can have a program run. */
export async function ansibleGroups(path: string, context: ResolveContext, named: boolean): Promise<GroupSource> {
  const inventory = await (await import("../ansible/open.ts")).openAnsible(path, context, named);
  return {
    title: path,
    groupNames: () => Promise.resolve(inventory.groupNames()),
    define(name, parent) {
      if (!inventory.groupNames().includes(name)) return Promise.resolve(undefined);
      const item = {
        kind: "ansible",
        path,
        named,
        group: inventory.hostNames().includes(name) ? `${name}[0:]` : name,
      } as const;
      return Promise.resolve({ spelling: ansible.format(item), entries: [{ item, origin: parent.origin, parent }] });
    },
  };
}

/** The groups of the inventory that `ansible` would read here without `-i`. */
export async function configuredAnsibleGroups(context: ResolveContext): Promise<GroupSource | undefined> {
  const { env = {}, warn } = context;
  const cwd = Deno.cwd();
  const file = env.ANSIBLE_INVENTORY ? undefined : findConfigFile(env, cwd, warn);
  const named = env.ANSIBLE_INVENTORY || (file && readConfigFile(file).get("defaults.inventory")?.text);
  const paths = (named || "/etc/ansible/hosts").split(",").map((path) => path.trim().replace(/^(["'])(.*)\1$/, "$2"))
    .filter(Boolean).map((path) => expandAnsiblePath(path, file ? dirname(file) : cwd, env))
    .map((path) => path.startsWith(`${cwd}/`) ? relative(cwd, path) : path);
  if (paths.length > 1) {
    // Each may set the addresses and ports of the others' hosts, so they cannot be read one by one.
    throw new AstuError("CONFIG_INVALID", `${printable(file ?? "ANSIBLE_INVENTORY")} names several inventories`, {
      suggestion: "Name one with --inventory, or a folder that holds them all.",
    });
  }
  if (paths.length === 0 || (!named && !exists(paths[0]))) return undefined;
  try {
    return await ansibleGroups(paths[0], context, Boolean(named) && !isUnnamedConfig(file, env, cwd));
  } catch (error) {
    // Packages install one that is all comments.
    if (named || !(error instanceof AstuError && error.code === "HOST_NOT_FOUND")) throw error;
  }
}
