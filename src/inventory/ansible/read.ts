import { dirname, join } from "node:path";
import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import { type AnsibleHost, connectionOf } from "./connection.ts";
import { statIfThere } from "./files.ts";
import { Groups } from "./groups.ts";
import { lineages } from "./lineage.ts";
import { readSource } from "./sources.ts";
import { VarsFolder } from "./vars_folder.ts";

export type { AnsibleHost };

/** The hosts of an Ansible inventory, a file or a folder, or those of one of its groups, in the order of the files. */
export function readAnsibleInventory(path: string, group = "all"): AnsibleHost[] {
  return Array.from(ansibleHosts(path, group).values(), (read) => read());
}

/** The same by name, each read when it is asked for, so that one which must be refused stands in no other's way. */
export function ansibleHosts(path: string, group = "all"): Map<string, () => AnsibleHost> {
  const groups = new Groups();
  readSource(path, groups);
  const isFolder = statIfThere(path)?.isDirectory;
  if (groups.hosts.size === 0) {
    throw new AstuError("HOST_NOT_FOUND", `${path} has no hosts`, {
      suggestion: isFolder
        ? "In a folder, files that end in .ini, .cfg or .txt are passed over, as by Ansible. Name the file itself."
        : "Check that it is an Ansible inventory.",
    });
  }
  const chosen = groups.byName.get(group);
  if (!chosen) throw unknownGroup(path, group, [...groups.byName.keys()]);

  const base = isFolder ? path : dirname(path);
  const groupVars = new VarsFolder(join(base, "group_vars"));
  const hostVars = new VarsFolder(join(base, "host_vars"));
  const lineageOf = lineages(groups);
  const hosts = new Map<string, () => AnsibleHost>();
  for (const host of groups.hosts.values()) {
    const lineage = [groups.all, ...lineageOf(host)];
    if (!lineage.includes(chosen)) continue;
    // Even group_vars/all beats what the inventory's own file says of any group.
    hosts.set(host.name, () =>
      connectionOf(host, [
        ...lineage.map(({ variables }) => variables),
        ...lineage.flatMap(({ name }) => groupVars.layersOf(name)),
        host.variables,
        ...hostVars.layersOf(host.name),
      ]));
  }
  return hosts;
}

function unknownGroup(path: string, group: string, known: readonly string[]): AstuError {
  const meant = nearest(group, known);
  const some = known.slice(0, 20).join(", ") + (known.length > 20 ? " and more" : "");
  return new AstuError("HOST_NOT_FOUND", `${path} has no group ${group}`, {
    suggestion: meant ? `Did you mean ${meant}?` : `Its groups are ${some}.`,
  });
}
