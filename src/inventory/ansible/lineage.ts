import type { AnsibleGroup, Groups, ListedHost } from "./groups.ts";
import { faultAt } from "./place.ts";

/**
 * Gives a function from a host to all of its groups but `all`, the weakest first: by depth, then priority, then name.
 * Hosts that the same groups list get the same array.
 */
export function lineages(groups: Groups): (host: ListedHost) => readonly AnsibleGroup[] {
  const depths = measureDepths(groups);
  const depth = (group: AnsibleGroup) => depths.get(group) ?? 0;
  const known = new Map<string, AnsibleGroup[]>();
  return (host) => {
    const key = host.groups.length === 1 ? host.groups[0].name : host.groups.map(({ name }) => name).join("\n");
    let lineage = known.get(key);
    if (!lineage) {
      const found = new Set(host.groups.length > 0 ? host.groups : [groups.ungrouped]);
      for (const group of found) for (const parent of group.parents.keys()) found.add(parent);
      found.delete(groups.all);
      lineage = [...found].sort((a, b) => depth(a) - depth(b) || a.priority - b.priority || (a.name < b.name ? -1 : 1));
      known.set(key, lineage);
    }
    return lineage;
  };
}

/** A group's depth is its longest way up to `all`. It keeps its own stack, as a chain of groups can be long. */
function measureDepths({ all, byName }: Groups): Map<AnsibleGroup, number> {
  for (const place of all.parents.values()) {
    throw faultAt(place, "the group all cannot be a child", "Remove it here: it already holds every group.");
  }
  const depths = new Map([[all, 0]]);
  for (const start of byName.values()) {
    const path = [{ group: start, parents: start.parents.entries() }];
    const onPath = new Set([start]);
    while (!depths.has(start)) {
      const { group, parents } = path[path.length - 1];
      const next = parents.next();
      if (next.done) {
        depths.set(
          group,
          1 + group.parents.keys().reduce((most, parent) => Math.max(most, depths.get(parent) ?? 0), 0),
        );
        path.pop();
        continue;
      }
      const [parent, place] = next.value;
      if (depths.has(parent)) continue;
      if (onPath.has(parent)) {
        throw faultAt(place, `the group ${group.name} is among its own children`, `Take it out of ${parent.name}.`);
      }
      onPath.add(parent);
      path.push({ group: parent, parents: parent.parents.entries() });
    }
  }
  return depths;
}
