import { DEFAULT_POLICY, type InventoryHost } from "../../inventory/host.ts";
import { inventoryTarget } from "../../resolvers/inventory.ts";
import { targetLabel } from "../../targets/format.ts";
import { VM_USER } from "../../kinds/vm/kind.ts";

/** No host of an inventory can have this port, so the two are never taken for each other. */
const NO_FIXED_PORT = 0;

/** A virtual machine as an update sees it. It is there to rehearse on, so its policy allows everything. */
export function machineHost(name: string): InventoryHost {
  const update = { ...DEFAULT_POLICY, requireManualApproval: false, requireDryRun: false, allowReboot: true };
  return { name: `vm:${name}`, address: "127.0.0.1", user: VM_USER, port: NO_FIXED_PORT, tags: [], groups: [], update };
}

/** What `-T` reads as this host or machine. */
export function labelOf(host: InventoryHost): string {
  return host.port === NO_FIXED_PORT ? host.name : targetLabel(inventoryTarget(host));
}
