import { addressBits, addressValue, ipv4Text, ipv6Text } from "../base/address.ts";
import { loginOf } from "../targets/login.ts";
import type { CidrTarget } from "../targets/target.ts";
import type { Entry, Resolver } from "./resolver.ts";

/** A block becomes each of its addresses, the first and last included. The chain has checked its size. */
export function cidrResolver(): Resolver<CidrTarget> {
  return (entry) => {
    const { item, origin } = entry;
    const bits = addressBits(item.address);
    const size = 2 ** (bits - item.prefix);
    const first = addressValue(item.address) & -BigInt(size);
    const firstIpv4 = Number(first);
    const login = loginOf(item.user, item.port);
    const entries: Entry[] = [];
    for (let offset = 0; offset < size; offset++) {
      const address = bits === 32 ? ipv4Text(firstIpv4 + offset) : ipv6Text(first + BigInt(offset));
      entries.push({ item: { kind: "ip", address, ...login }, origin, parent: entry });
    }
    return entries;
  };
}
