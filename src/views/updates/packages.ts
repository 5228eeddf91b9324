import { foldTargets } from "../../targets/fold.ts";
import type { Upgrade } from "../../updates/managers/pending.ts";
import type { HostResult } from "../../updates/result.ts";
import type { Table } from "../formats/table.ts";

/** One change of one package, and the hosts that it is for. */
export interface FleetUpgrade {
  readonly upgrade: Upgrade;
  readonly hosts: string[];
}

/** Security updates come first, and then the packages by name. */
export function fleetUpgrades(results: readonly HostResult[]): FleetUpgrade[] {
  const found = new Map<string, FleetUpgrade>();
  for (const { plan, preview } of results) {
    for (const upgrade of preview?.upgrades ?? []) {
      const key = `${Number(!upgrade.security)} ${upgrade.name} ${upgrade.oldVersion} ${upgrade.newVersion}`;
      if (!found.has(key)) found.set(key, { upgrade, hosts: [] });
      found.get(key)!.hosts.push(plan.host.name);
    }
  }
  return [...found].sort(([a], [b]) => a < b ? -1 : 1).map(([, row]) => row);
}

export function packagesTable(upgrades: readonly FleetUpgrade[]): Table {
  return {
    title: "packages",
    header: ["name", "old", "new", "security", "hosts"],
    rows: upgrades.map(({ upgrade: { name, oldVersion = "", newVersion, security }, hosts }) => [
      name,
      oldVersion,
      newVersion,
      security ? "yes" : "no",
      foldTargets(hosts),
    ]),
    styleOf: (cell, column) => column === 3 && cell === "yes" ? "red" : undefined,
  };
}

export function upgradeRecord({ name, oldVersion, newVersion, security }: Upgrade): Record<string, unknown> {
  return { name, old_version: oldVersion ?? null, new_version: newVersion, security };
}
