import { wildcardTest } from "../../kinds/wildcard.ts";
import { nameOf } from "../../targets/format.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import { inventoryTarget } from "../inventory.ts";
import { atOrigin } from "../origin.ts";
import type { Entry, Member, ResolveContext } from "../resolver.ts";

/**
 * Replaces each wildcard by the members whose names it matches. One that spares hosts also stands for the inventory's,
 * which the set may hold by address, and is refused if it matches no known name: it is most likely a slip.
 */
export async function fillWildcards(
  entries: readonly Entry[],
  among: readonly Member[],
  toKeep: boolean,
  { inventory, knownNames }: ResolveContext,
): Promise<readonly Entry[]> {
  if (!entries.some(({ item }) => item.kind === "wildcard")) return entries;
  const listed = toKeep ? [] : Array.from((await inventory.namesIfAny()).values(), inventoryTarget);
  const hosts = [...among.map(({ item }) => item), ...listed];
  return entries.flatMap<Entry>((entry) => {
    const { item, origin, parent } = entry;
    if (item.kind !== "wildcard") return entry;
    const matches = wildcardTest(item.pattern);
    const found = hosts.filter((host) => matches(nameOf(host)));
    // A range may run past the fleet.
    if (
      found.length > 0 || toKeep || parent?.item.kind === "range" || knownNames.some((list) => list().some(matches))
    ) {
      return found.map((host) => ({ item: host, origin, parent: entry }));
    }
    const advice = "If there is no such host, take it out of the exclusion.";
    throw atOrigin(
      invalidTarget(item.pattern, "is to be left out, but matches no name that astu knows", advice),
      origin,
    );
  });
}
