import { addressBits, addressValue, isAddress } from "../base/address.ts";
import type { CidrTarget, Login, Resolved } from "./target.ts";

/** All that is known of where a target is. */
export interface Place extends Login {
  /** Its own name or address first, then every other that it goes by, as `hostKey` spells them. */
  readonly hosts: readonly string[];
  /**
   * For an ssh_config alias, the ports and proxies that lead to it. Two aliases of one address with no door in common
   * are two machines, as behind forwarded ports or on two private networks.
   */
  readonly doors?: readonly string[];
  /** A name that finds it, though it does not itself stand for whatever else has that name. */
  readonly answersTo?: string;
  /** What a wildcard is tried on. */
  readonly name?: string;
  /** For a query of its own kind to look at. */
  readonly target?: Resolved;
}

interface Condition extends Login {
  readonly doors?: readonly string[];
}

interface Block extends Login {
  readonly bits: number;
  readonly shift: bigint;
  readonly network: bigint;
}

/** A set of hosts and blocks that tells whether a target is among them. Blocks are never expanded. */
export class HostIndex {
  readonly #hosts = new Map<string, Condition[]>();
  readonly #blocks: Block[] = [];

  /** Adds a host, with whatever user and port `login` leaves out. */
  add(place: Place, { user, port }: Login): void {
    place.hosts.forEach((host, index) => {
      const condition = { user, port, doors: index === 0 ? undefined : place.doors };
      const conditions = this.#hosts.get(host);
      if (conditions) conditions.push(condition);
      else this.#hosts.set(host, [condition]);
    });
  }

  addBlock({ address, prefix }: CidrTarget, { user, port }: Login): void {
    const bits = addressBits(address);
    const shift = BigInt(bits - prefix);
    this.#blocks.push({ user, port, bits, shift, network: addressValue(address) >> shift });
  }

  has(place: Place): boolean {
    return place.hosts.some((host) => this.#named(host, place) || this.#inBlock(host, place)) ||
      (place.answersTo !== undefined && this.#named(place.answersTo, place));
  }

  #named(host: string, place: Place): boolean {
    return this.#hosts.get(host)?.some((condition) => meets(place, condition)) ?? false;
  }

  #inBlock(host: string, place: Place): boolean {
    if (this.#blocks.length === 0 || !isAddress(host)) return false;
    const [bits, value] = [addressBits(host), addressValue(host)];
    return this.#blocks.some((block) =>
      block.bits === bits && value >> block.shift === block.network && meets(place, block)
    );
  }
}

function meets(place: Place, { user, port, doors }: Condition): boolean {
  return (user === undefined || user === place.user) && (port === undefined || port === place.port) &&
    (doors === undefined || place.doors === undefined || place.doors.some((door) => doors.includes(door)));
}
