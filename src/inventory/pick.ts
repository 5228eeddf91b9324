import { AstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";
import { hostKey } from "../targets/identity.ts";
import { printable } from "../targets/invalid_target.ts";
import type { Inventory, InventoryHost } from "./host.ts";

const MOST_LISTED = 12;

/** A host must have one of the tags, if there are any, and be in one of the groups, if there are any. */
export interface HostFilter {
  readonly tags: readonly string[];
  readonly groups: readonly string[];
}

/** The hosts that pass a filter. Throws if there are none, or if no host has one of its tags or groups. */
export function pickHosts(inventory: Inventory, filter: HostFilter): InventoryHost[] {
  const { tags, groups } = filter;
  const picked = inventory.hosts.filter((host) =>
    (tags.length === 0 || tags.some((tag) => host.tags.includes(tag))) &&
    (groups.length === 0 || groups.some((group) => isInGroup(host, group)))
  );
  for (const kind of ["tags", "groups"] as const) {
    const known = labelsOf(inventory, kind);
    const unknown = filter[kind].find((label) => !known.has(label));
    if (unknown === undefined) continue;
    const message = `no host of ${inventory.path} matches --${kind.slice(0, -1)} ${printable(unknown)}`;
    throw new AstuError("TARGET_INVALID", message, { suggestion: choices(unknown, known, kind) });
  }
  if (picked.length > 0) return picked;
  const flags = [...tags.map((tag) => `--tag ${tag}`), ...groups.map((group) => `--group ${group}`)].join(" ");
  throw new AstuError("TARGET_INVALID", `no host of ${inventory.path} matches ${printable(flags)}`, {
    suggestion: "A host needs one of the tags and one of the groups. 'astu inventory list' shows each host's.",
  });
}

/** The hosts of `@group`. Throws if there are none. */
export function groupHosts(inventory: Inventory, group: string): InventoryHost[] {
  const hosts = inventory.hosts.filter((host) => isInGroup(host, group));
  if (hosts.length > 0) return hosts;
  throw new AstuError("TARGET_INVALID", `"@${printable(group)}" is an unknown group in ${inventory.path}`, {
    suggestion: labelsOf(inventory, "tags").has(group)
      ? `It is a tag: write --tag ${printable(group)}.`
      : choices(group, labelsOf(inventory, "groups"), "groups"),
  });
}

/** Hosts under the `hostKey` of their names, as letter case tells no two hosts apart. */
export function byName<T extends { readonly name: string }>(hosts: readonly T[]): Map<string, T> {
  return new Map(hosts.map((host) => [hostKey(host.name), host]));
}

export function unknownHost(name: string, path: string, hosts: readonly { readonly name: string }[]): AstuError {
  return new AstuError("TARGET_INVALID", `${printable(path)} has no host named "${printable(name)}"`, {
    suggestion: choices(name, new Set(hosts.map((host) => host.name)), "hosts"),
  });
}

function isInGroup(host: InventoryHost, group: string): boolean {
  return group === "all" || host.groups.includes(group);
}

function labelsOf({ hosts }: Inventory, kind: keyof HostFilter): Set<string> {
  return new Set([...kind === "groups" ? ["all"] : [], ...hosts.flatMap((host) => host[kind])]);
}

/** The next step after a word that is none of those known. */
export function choices(word: string, known: ReadonlySet<string>, kind: string): string {
  const guess = nearest(word, known);
  if (guess) return `Did you mean ${printable(guess)}?`;
  if (known.size === 0) return `It has no ${kind}.`;
  const more = known.size > MOST_LISTED ? `, and ${known.size - MOST_LISTED} more` : "";
  return `The ${kind} are ${printable([...known].slice(0, MOST_LISTED).join(", "))}${more}.`;
}
