import { AstuError } from "../base/error.ts";
import type { Inventory, InventoryHost } from "../inventory/host.ts";
import { byName, groupHosts, unknownHost } from "../inventory/pick.ts";
import { hostVariable } from "../inventory/variables.ts";
import { hostKey } from "../targets/identity.ts";
import { loginOf } from "../targets/login.ts";
import type { Login, SshTarget } from "../targets/target.ts";
import type { Origin } from "./origin.ts";

/** An `Entry`, which is declared with the context that holds this lookup. */
interface ListedEntry<Parent> {
  readonly item: SshTarget;
  readonly origin: Origin;
  readonly parent: Parent;
  vars(name: string): string | undefined;
}

/** Where a request's inventory comes from. */
export interface InventorySource {
  /** Whether there is a file to read. */
  exists(): boolean;
  read(): Promise<Inventory>;
  /** It was named, so a bare `@group` is looked for nowhere else. */
  readonly isSole?: boolean;
  /** Set if what was named is one of Ansible's. */
  readonly ansiblePath?: string;
}

/** One task, reached as `ssh -p PORT USER@ADDRESS` would reach it. */
export function inventoryTarget({ name, address, user, port }: InventoryHost): SshTarget {
  return { kind: "ssh", host: address, ...loginOf(user, port), name };
}

/** An inventory's host with its variables, as what `parent` expands to. */
function hostEntry<P extends { origin: Origin }>(host: InventoryHost, path: string, parent: P): ListedEntry<P> {
  return { item: inventoryTarget(host), origin: parent.origin, parent, vars: (name) => hostVariable(host, name, path) };
}

/** `-l` and `-p` serve the hosts that leave their login to ssh_config. */
function withLogin(inventory: Inventory, { user, port }: Login): Inventory {
  if (user === undefined && port === undefined) return inventory;
  const hosts = inventory.hosts.map((host) => ({ ...host, user: host.user ?? user, port: host.port ?? port }));
  return { ...inventory, hosts };
}

/** The inventory of one request. It is read only when a target or a flag needs it. */
export class InventoryLookup {
  readonly #source?: InventorySource;
  readonly #warn: (message: string) => void;
  readonly #login: Login;
  #indexed?: Promise<{ inventory: Inventory; hosts: ReadonlyMap<string, InventoryHost> }>;

  constructor(source: InventorySource | undefined, warn: (message: string) => void, login: Login = {}) {
    this.#login = login;
    this.#source = source;
    this.#warn = warn;
  }

  whereabouts(): Pick<InventorySource, "isSole" | "ansiblePath"> & { exists: boolean } {
    const source = this.#source;
    return { exists: source?.exists() ?? false, isSole: source?.isSole, ansiblePath: source?.ansiblePath };
  }

  async read(): Promise<Inventory> {
    return (await this.#index()).inventory;
  }

  async host<P extends { origin: Origin }>(name: string, parent: P): Promise<ListedEntry<P>> {
    const { inventory, hosts } = await this.#index();
    const host = hosts.get(hostKey(name.normalize()));
    if (!host) throw unknownHost(name, inventory.path, inventory.hosts);
    return hostEntry(host, inventory.path, parent);
  }

  async group<P extends { origin: Origin }>(name: string, parent: P): Promise<ListedEntry<P>[]> {
    const inventory = await this.read();
    return groupHosts(inventory, name).map((host) => hostEntry(host, inventory.path, parent));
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
    return this.#indexed ??= this.#source.read().then((read) => {
      const inventory = withLogin(read, this.#login);
      return { inventory, hosts: byName(inventory.hosts) };
    });
  }
}
