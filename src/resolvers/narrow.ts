import { type HostFilter, pickHosts } from "../inventory/pick.ts";
import { inventoryNameOf, listedName, targetLabel } from "../targets/format.ts";
import type { ResolverChain } from "./chain.ts";
import { inventoryTarget } from "./inventory.ts";
import type { Member, ResolveContext } from "./resolver.ts";

/** The members that are among the inventory's hosts which pass a filter. It never adds one. */
export async function narrow(
  members: readonly Member[],
  filter: HostFilter,
  chain: ResolverChain,
  { inventory }: ResolveContext,
): Promise<Member[]> {
  if (filter.tags.length === 0 && inventory.whereabouts().ansiblePath !== undefined) {
    const origin = { source: "--group", files: [] };
    const groups = filter.groups.map((name) => ({ item: { kind: "group", name } as const, origin }));
    const inGroups = await chain.expand(groups);
    const labels = new Set(inGroups.map(({ item }) => targetLabel(item)));
    const unlisted = members.filter(({ item }) => listedName(item) === undefined);
    const found = new Set((await chain.split(unlisted, await chain.select(inGroups, false, true))).inside);
    return members.filter((member) => found.has(member) || labels.has(targetLabel(member.item)));
  }
  const picked = pickHosts(await inventory.read(), filter);
  const names = new Set(picked.map(({ name }) => name));
  // An inventory host passes by its own tags alone, though it share a machine with another. Any other, by where it is.
  const others = members.filter(({ item }) => inventoryNameOf(item) === undefined);
  const origin = { source: "--tag", files: [] };
  const entries = others.length === 0 ? [] : picked.map((host) => ({ item: inventoryTarget(host), origin }));
  const found = new Set((await chain.split(others, await chain.select(entries, false))).inside);
  return members.filter((member) => {
    const name = inventoryNameOf(member.item);
    return name === undefined ? found.has(member) : names.has(name);
  });
}
