import { AstuError } from "../../base/error.ts";
import { type Inventory, type InventoryHost, POLICY_KEYS } from "../../inventory/host.ts";
import { inventoryTarget } from "../../resolvers/inventory.ts";
import { Locator } from "../../resolvers/locator.ts";
import { NameLookup } from "../../resolvers/name_lookup.ts";
import { dialledHost, type Router } from "../../targets/identity.ts";

/**
 * Throws if another entry, chosen or not, gives a chosen host's machine another policy, as the laxer one would get
 * round the other. The user makes no difference: every login upgrades the same packages.
 */
export async function refusePolicyClash(
  chosen: readonly InventoryHost[],
  { path, hosts }: Inventory,
  route: Router,
): Promise<void> {
  if (new Set(hosts.map(policyOf)).size === 1) return;
  const names = new NameLookup(undefined);
  const locator = new Locator({ route, names, login: {}, signal: new AbortController().signal });
  await locator.learn(hosts.map(inventoryTarget));
  const doorsOf = (host: InventoryHost): string[] => {
    const target = inventoryTarget(host);
    const way = route(host.address, target);
    return [dialledHost(target, way), ...locator.answerFor(target, way)?.all ?? []]
      .map((address) => `${address} ${way.port} ${way.proxy ?? ""}`);
  };

  const owners = new Map<string, InventoryHost>();
  const meet = (host: InventoryHost, claims: boolean): void => {
    for (const door of doorsOf(host)) {
      const owner = owners.get(door);
      if (owner && policyOf(owner) !== policyOf(host)) throw clash(owner, host, path);
      if (claims && !owner) owners.set(door, host);
    }
  };
  for (const host of chosen) meet(host, true);
  for (const host of hosts) meet(host, false);
}

function policyOf({ update }: InventoryHost): string {
  return [...Array.from(POLICY_KEYS.values(), (part) => update[part]), ...update.hold].join();
}

function clash(one: InventoryHost, other: InventoryHost, path: string): AstuError {
  const keys = [...POLICY_KEYS].filter(([, part]) => one.update[part] !== other.update[part]).map(([key]) => key);
  if (one.update.hold.join() !== other.update.hold.join()) keys.push("hold");
  const message = `${one.name} and ${other.name} are the same machine, but differ in ${keys.join(", ")}`;
  return new AstuError("CONFIG_INVALID", message, {
    suggestion: `Give both the same update policy in ${path}, or remove one.`,
  });
}
