import { AstuError } from "../base/error.ts";
import type { Inventory, InventoryHost } from "../inventory/host.ts";
import { byName, groupHosts, unknownHost } from "../inventory/pick.ts";
import { hostKey } from "../targets/identity.ts";
import type { SshTarget } from "../targets/target.ts";

/** Where a request's inventory comes from. */
export interface InventorySource {
  /** Whether there is a file to read. */
  exists(): boolean;
  read(): Promise<Inventory>;
}

/** One task, reached as `ssh -p PORT USER@ADDRESS` would reach it. */
export function inventoryTarget({ name, address, user, port }: InventoryHost): SshTarget {
  return { kind: "ssh", host: address, user, port, name };
}

/** The inventory of one request. It is read only when a target or a flag needs it. */
export class InventoryLookup {
  readonly #source?: InventorySource;
  readonly #warn: (message: string) => void;
  #indexed?: Promise<{ inventory: Inventory; hosts: ReadonlyMap<string, InventoryHost> }>;

  constructor(source: InventorySource | undefined, warn: (message: string) => void) {
    this.#source = source;
    this.#warn = warn;
  }

  async read(): Promise<Inventory> {
    return (await this.#index()).inventory;
  }

  async host(name: string): Promise<SshTarget> {
    const { inventory, hosts } = await this.#index();
    const host = hosts.get(hostKey(name.normalize()));
    if (!host) throw unknownHost(name, inventory.path, inventory.hosts);
    return inventoryTarget(host);
  }

  async group(name: string): Promise<SshTarget[]> {
    return groupHosts(await this.read(), name).map(inventoryTarget);
  }

  /** The hosts by the `hostKey` of their names, for a bare word that may or may not be one of them. */
  async namesIfAny(): Promise<ReadonlyMap<string, InventoryHost>> {
    if (!this.#source?.exists()) return new Map();
    try {
      return (await this.#index()).hosts;
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      // Nothing here asked for it, and config/inventory.yml may well be another tool's file.
      this.#warn(`${error.message}, so its names were not looked at`);
      return new Map();
    }
  }

  #index(): Promise<{ inventory: Inventory; hosts: ReadonlyMap<string, InventoryHost> }> {
    if (!this.#source) throw new AstuError("CONFIG_NOT_FOUND", "this target needs an inventory, and none was given");
    return this.#indexed ??= this.#source.read().then((inventory) => ({ inventory, hosts: byName(inventory.hosts) }));
  }
}
