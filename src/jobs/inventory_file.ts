import { findInventory, noInventory } from "../inventory/find.ts";
import type { Inventory } from "../inventory/host.ts";
import type { InventorySource } from "../resolvers/inventory.ts";

/** The inventory that a request means. It is read once, so that targets and their policies come from the same text. */
export class InventoryFile implements InventorySource {
  readonly #given?: string;
  readonly #env: Readonly<Record<string, string>>;
  #read?: Promise<Inventory>;

  constructor(given: string | undefined, env: Readonly<Record<string, string>>) {
    this.#given = given;
    this.#env = env;
  }

  /** A path that was given is not checked, so that a wrong one never falls back to another file. */
  get path(): string | undefined {
    return this.#given?.replace(/^~(?=\/)/, () => this.#env.HOME ?? "~") ?? findInventory(this.#env);
  }

  exists(): boolean {
    return this.path !== undefined;
  }

  read(): Promise<Inventory> {
    return this.#read ??= import("../inventory/read.ts").then(({ loadInventory }) => {
      const { path } = this;
      if (path === undefined) throw noInventory(this.#env);
      return loadInventory(path);
    });
  }
}
