import { checkOptions } from "../../base/check_options.ts";
import { AstuError } from "../../base/error.ts";
import { VmHome } from "../home.ts";
import { checkImage } from "../images/check_image.ts";
import type { Image } from "../images/image.ts";
import { Subnet } from "../network/subnet.ts";
import {
  checkCallback,
  checkName,
  checkPoolConfig,
  MACHINE_RULES,
  type MachineOptions,
  type PoolConfig,
} from "../options.ts";
import { together } from "../together.ts";
import type { Machine } from "./machine.ts";
import { OwnedMachine } from "./owned_machine.ts";
import { PoolNetwork } from "./pool_network.ts";

/** Machines on one private network, which reach each other by address and by name. Disposal ends them all. */
export interface Pool extends AsyncDisposable {
  /** Adds a machine that has not started, at the next free address. Its options win over the pool's. */
  add(name: string, image?: Image, options?: MachineOptions): Machine;
  /** It throws `HOST_NOT_FOUND` for a name that was not added. */
  get(name: string): Machine;
  /** Calls `init` on every member at once. The first failure stops the starts that are still under way. */
  initAll(): Promise<void>;
  /** The same, for `spawn`. */
  spawnAll(): Promise<void>;
  shutdownAll(): Promise<void>;
}

/** An empty pool. */
export function createPool(config: PoolConfig = {}): Pool {
  checkPoolConfig(config);
  return new OwnedPool(config);
}

/** Calls `use` with an empty pool, and ends all its members, whether that returns or throws. */
export async function withPool<T>(config: PoolConfig, use: (pool: Pool) => T | Promise<T>): Promise<T> {
  checkCallback(use);
  await using pool = createPool(config);
  return await use(pool);
}

class OwnedPool implements Pool {
  readonly #home: VmHome;
  readonly #defaults: MachineOptions;
  readonly #signal: AbortSignal;
  readonly #network: PoolNetwork;
  readonly #members = new Map<string, OwnedMachine>();
  #disposed?: Promise<void>;

  constructor({ network, dataDir, signal = new AbortController().signal, ...defaults }: PoolConfig) {
    this.#home = new VmHome(dataDir);
    this.#defaults = defaults;
    this.#signal = signal;
    this.#network = new PoolNetwork(this.#home, new Subnet(network));
  }

  add(name: string, image: Image = {}, own: MachineOptions = {}): Machine {
    checkName(name);
    checkImage(image);
    checkOptions(own, MACHINE_RULES);
    if (this.#disposed) throw new AstuError("CANCELED", "the pool has been disposed of");
    if (this.#members.has(name)) {
      throw new AstuError("USAGE", `the pool has a machine called ${name} already`, { suggestion: "Use get." });
    }
    // `isolated: undefined` must not undo the pool's.
    const given = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
    const machine = new OwnedMachine({
      name,
      image: { ...image },
      options: { ...this.#defaults, ...given },
      home: this.#home,
      signal: this.#signal,
      seat: this.#network.seat(name),
    });
    this.#members.set(name, machine);
    return machine;
  }

  get(name: string): Machine {
    const machine = this.#members.get(name);
    if (machine) return machine;
    throw new AstuError("HOST_NOT_FOUND", `the pool has no machine called ${JSON.stringify(name)}`, {
      suggestion: this.#members.size > 0 ? `It has ${[...this.#members.keys()].join(", ")}.` : "Add it first.",
    });
  }

  initAll(): Promise<void> {
    return together(this.#members.values(), this.#signal, (machine, signal) => machine.init(signal));
  }

  spawnAll(): Promise<void> {
    return together(this.#members.values(), this.#signal, (machine, signal) => machine.spawn(signal));
  }

  shutdownAll(): Promise<void> {
    return together(this.#members.values(), this.#signal, (machine) => machine.shutdown());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposed ??= together(
      this.#members.values(),
      this.#signal,
      (machine) => machine[Symbol.asyncDispose](),
    )
      .finally(() => this.#network[Symbol.asyncDispose]());
  }
}
