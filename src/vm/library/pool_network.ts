import { addressScript, hostsScript, type Neighbour } from "../guest/scripts.ts";
import type { VmHome } from "../home.ts";
import type { Instance } from "../instance.ts";
import { introduce } from "../network/introduce.ts";
import type { Subnet } from "../network/subnet.ts";
import { Switch } from "../network/switch.ts";
import { OwnedFolder } from "../owned_folder.ts";
import { Turns } from "./turns.ts";

/** One member's place on the network. */
export interface Seat {
  readonly address: string;
  /** Connects a member that has just started. Then it knows every name, and the others know its own. */
  join(instance: Instance, signal: AbortSignal): Promise<void>;
  leave(): Promise<void>;
}

/** A pool's private network: its addresses, its names and its switch. */
export class PoolNetwork implements AsyncDisposable {
  readonly #home: VmHome;
  readonly #subnet: Subnet;
  readonly #neighbours: Neighbour[] = [];
  /** The members that have joined, each with how many of the neighbours it has been told of. */
  readonly #joined = new Map<Instance, number>();
  readonly #turns = new Turns();
  readonly #stack = new AsyncDisposableStack();
  #switch?: Switch;

  constructor(home: VmHome, subnet: Subnet) {
    this.#home = home;
    this.#subnet = subnet;
  }

  seat(name: string): Seat {
    const [address] = this.#subnet.free(1, this.#neighbours.map(({ address }) => address));
    this.#neighbours.push({ name, address });
    let member: Instance | undefined;
    return {
      address,
      join: async (instance, signal) => {
        // One that comes back has kept its address, and its disk may be full or read-only by now.
        if (instance === member) return await this.#turns.take(() => this.#connect(instance, 0, signal));
        const known = this.#neighbours.length;
        const script = `${addressScript(address, this.#subnet.prefix)}\n${hostsScript(this.#neighbours)}`;
        await instance.configure("join its network", script, signal);
        await this.#turns.take(() => this.#connect(member = instance, known, signal));
      },
      leave: () => this.#turns.take(() => Promise.resolve(void this.#joined.delete(member!))),
    };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#turns.take(() => this.#stack.disposeAsync());
  }

  async #connect(instance: Instance, known: number, signal: AbortSignal): Promise<void> {
    this.#switch ??= this.#stack.use(new Switch(this.#stack.use(await OwnedFolder.make(this.#home)).path));
    this.#joined.set(instance, known);
    const running = [...this.#joined.keys()].filter(({ ownsQemu }) => ownsQemu);
    await this.#switch.plug(running, signal);
    const neighbours = [...this.#neighbours];
    const behind = running.filter((member) => this.#joined.get(member)! < neighbours.length);
    const untold = await introduce(neighbours, behind, signal);
    for (const member of behind) if (!untold.includes(member)) this.#joined.set(member, neighbours.length);
  }
}
