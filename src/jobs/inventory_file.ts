import { fromHome } from "../base/absolute_path.ts";
import { AstuError } from "../base/error.ts";
import { findInventory, noInventory } from "../inventory/find.ts";
import type { Inventory } from "../inventory/host.ts";
import { isAnsibleInventory } from "../inventory/is_ansible.ts";
import type { InventorySource } from "../resolvers/inventory.ts";

/** The inventory that a request means. It is read once, so that targets and their policies come from the same text. */
export class InventoryFile implements InventorySource {
  isSole: boolean;
  readonly #given?: string;
  readonly #env: Readonly<Record<string, string>>;
  #isAnsible?: boolean;
  #read?: Promise<Inventory>;

  constructor(given: string | undefined, env: Readonly<Record<string, string>>) {
    this.#given = given;
    this.isSole = given !== undefined;
    this.#env = env;
  }

  /** A path that was given is not checked, so that a wrong one never falls back to another file. */
  get path(): string | undefined {
    return this.#given === undefined ? findInventory(this.#env) : fromHome(this.#given, this.#env.HOME);
  }

  get ansiblePath(): string | undefined {
    this.#isAnsible ??= this.#given !== undefined && isAnsibleInventory(this.path!);
    return this.#isAnsible ? this.path : undefined;
  }

  exists(): boolean {
    return this.path !== undefined && this.ansiblePath === undefined;
  }

  read(): Promise<Inventory> {
    return this.#read ??= import("../inventory/read.ts").then(({ loadInventory }) => {
      const { path } = this;
      if (path === undefined) throw noInventory(this.#env);
      if (this.ansiblePath !== undefined) {
        throw new AstuError("CONFIG_INVALID", `${path} is an Ansible inventory, and this needs one of astu's own`, {
          suggestion: "Ansible's serves for @GROUP and --group. Tags, inventory: and updates need astu's.",
        });
      }
      return loadInventory(path);
    });
  }
}
