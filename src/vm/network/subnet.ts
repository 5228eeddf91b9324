import { AstuError } from "../../base/error.ts";

export const DEFAULT_NETWORK = "192.168.221.0/24";
/** QEMU's NAT, "this network", loopback, and multicast with all above it. */
const RESERVED = ["10.0.2.0/24", "0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3"];

interface Block {
  readonly first: number;
  readonly size: number;
  readonly prefix: number;
}

/** The addresses of a private network. */
export class Subnet {
  readonly #text: string;
  readonly #block: Block;

  constructor(text: string = DEFAULT_NETWORK) {
    const block = parseBlock(text);
    if (!block || block.prefix < 8 || block.prefix > 30 || block.first % block.size !== 0) {
      throw refusal(text, "is not an IPv4 block from /8 to /30, written with its first address");
    }
    const clash = RESERVED.find((reserved) => overlap(block, parseBlock(reserved)!));
    if (clash) throw refusal(text, `overlaps ${clash}, which a guest needs for something else`);
    this.#text = text;
    this.#block = block;
  }

  get prefix(): number {
    return this.#block.prefix;
  }

  /** The lowest addresses that are not taken. */
  free(count: number, taken: Iterable<string>): string[] {
    const { first, size } = this.#block;
    const used = new Set(taken);
    const found: string[] = [];
    for (let next = first + 1; found.length < count && next < first + size - 1; next++) {
      const address = [24, 16, 8, 0].map((shift) => next >>> shift & 255).join(".");
      if (!used.has(address)) found.push(address);
    }
    if (found.length === count) return found;
    throw new AstuError("LIMIT_EXCEEDED", `the network ${this.#text} has room for ${size - 2} machines`, {
      suggestion: "Ask for fewer, or give a pool a larger network.",
    });
  }
}

function parseBlock(text: string): Block | undefined {
  if (!/^((0|[1-9]\d{0,2})\.){3}(0|[1-9]\d{0,2})\/\d{1,2}$/.test(text)) return undefined;
  const parts = text.split(/[./]/).map(Number);
  const prefix = parts.pop()!;
  if (parts.some((part) => part > 255)) return undefined;
  return { first: parts.reduce((sum, part) => sum * 256 + part), size: 2 ** (32 - prefix), prefix };
}

function overlap(one: Block, other: Block): boolean {
  return one.first < other.first + other.size && other.first < one.first + one.size;
}

function refusal(text: string, problem: string): AstuError {
  return new AstuError("USAGE", `the network ${JSON.stringify(text)} ${problem}`, {
    suggestion: `Use one such as ${DEFAULT_NETWORK}.`,
  });
}
