import { AstuError } from "../base/error.ts";
import { hostKey } from "../targets/identity.ts";
import type { InventoryHost } from "./host.ts";
import { byName, unknownHost } from "./pick.ts";
import { parseInventory } from "./read.ts";
import { rewriteFile } from "./rewrite.ts";
import { type SplicedField, withEntry, withoutEntries, yamlText } from "./splice.ts";

/** A host as its entry will give it. What is left out is not written, and so follows the defaults. */
export interface NewHost extends Pick<InventoryHost, "name" | "address" | "user" | "port" | "tags" | "groups"> {
  /** By the keys of the file. */
  readonly update: ReadonlyMap<string, boolean>;
}

/** Adds a host at the end of the inventory, which is made if need be. Gives the host as it now reads. */
export async function addHost(path: string, host: NewHost): Promise<InventoryHost> {
  let added!: InventoryHost;
  await rewriteFile(path, async (text) => {
    const { hosts } = await parseInventory(text, path, true);
    const taken = byName(hosts).get(hostKey(host.name));
    if (taken) {
      throw new AstuError("CONFIG_INVALID", `${path} already has a host named "${taken.name}"`, {
        suggestion: "Choose another name, or take that host out first with 'astu inventory remove'.",
      });
    }
    const edited = withEntry(text, fieldsOf(host));
    const after = await hostsIn(edited, path);
    added = after[hosts.length];
    if (added?.name !== host.name || !areSame(after, [...hosts, added])) throw tooIntricate(path);
    return edited;
  });
  return added;
}

/** Removes all of these hosts or none, and gives them as they were. */
export async function removeHosts(path: string, names: readonly string[]): Promise<InventoryHost[]> {
  let removed = new Set<InventoryHost>();
  await rewriteFile(path, async (text) => {
    const { hosts, entries } = await parseInventory(text, path);
    const [named, ranges] = [byName(hosts), byName(entries)];
    removed = new Set(names.flatMap((name) => {
      const key = hostKey(name.normalize());
      const found = named.get(key) ?? ranges.get(key)?.hosts;
      if (!found) throw unknownHost(name, path, hosts);
      return found;
    }));
    const touched = new Set(entries.filter((entry) => entry.hosts.some((host) => removed.has(host))));
    for (const { name, line, hosts } of touched) {
      if (hosts.every((host) => removed.has(host))) continue;
      throw new AstuError("CONFIG_INVALID", `that is only part of the range ${name} on line ${line} of ${path}`, {
        suggestion: `The file is as it was. Edit the range by hand, or remove all of it by the name '${name}'.`,
      });
    }
    if (removed.size === hosts.length) {
      throw new AstuError("CONFIG_INVALID", `that would leave ${path} with no host`, {
        suggestion: "An inventory has at least one. Add another first, or delete the file.",
      });
    }
    const edited = withoutEntries(text, new Set(entries.flatMap((entry, index) => touched.has(entry) ? index : [])));
    if (!areSame(await hostsIn(edited, path), hosts.filter((host) => !removed.has(host)))) throw tooIntricate(path);
    return edited;
  });
  return [...removed];
}

function fieldsOf({ name, address, user, port, tags, groups, update }: NewHost): SplicedField[] {
  const list = (items: readonly string[]) => items.length > 0 && `[${items.map(yamlText).join(", ")}]`;
  const fields = {
    name: yamlText(name),
    address: yamlText(address),
    ssh_user: user !== undefined && yamlText(user),
    port: port !== undefined && String(port),
    tags: list(tags),
    groups: list(groups),
    update: update.size > 0 && `{${Array.from(update, ([key, on]) => `${key}: ${on}`).join(", ")}}`,
  };
  return Object.entries(fields).flatMap(([key, yaml]): SplicedField[] => yaml === false ? [] : [[key, yaml]]);
}

/** An edit is made to the text, so it is read back before it is trusted. */
async function hostsIn(edited: string, path: string): Promise<readonly InventoryHost[]> {
  try {
    return (await parseInventory(edited, path)).hosts;
  } catch (cause) {
    throw tooIntricate(path, cause);
  }
}

function areSame(these: readonly InventoryHost[], those: readonly InventoryHost[]): boolean {
  const withoutLines = (key: string, value: unknown): unknown => key === "line" ? undefined : value;
  return JSON.stringify(these, withoutLines) === JSON.stringify(those, withoutLines);
}

function tooIntricate(path: string, cause?: unknown): AstuError {
  return new AstuError("CONFIG_INVALID", `cannot make that change to ${path} without changing its other hosts`, {
    suggestion: "They may use a YAML anchor (&name) in this one. The file is as it was: edit it by hand.",
    cause,
  });
}
