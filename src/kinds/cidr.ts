import { addressBits, addressValue, ipv4Text, ipv6Text } from "../base/address.ts";
import { hostUriParser, shortAuthority, uriAuthority } from "../targets/authority.ts";
import { loginOf } from "../targets/login.ts";
import type { CidrTarget } from "../targets/target.ts";
import type { Found, TargetKind } from "./kind.ts";

export const cidr: TargetKind<CidrTarget> = {
  scheme: "cidr",
  parse: hostUriParser("cidr"),
  format: (target) => `cidr://${uriAuthority(target.address, target)}/${target.prefix}`,
  shortForm: (target) => `${shortAuthority(target.address, target)}/${target.prefix}`,
  // The chain has checked its size.
  expand(block, _context, parent) {
    const bits = addressBits(block.address);
    const size = 2 ** (bits - block.prefix);
    const first = addressValue(block.address) & -BigInt(size);
    const firstIpv4 = Number(first);
    const login = loginOf(block.user, block.port);
    const entries: Found[] = [];
    for (let offset = 0; offset < size; offset++) {
      const address = bits === 32 ? ipv4Text(firstIpv4 + offset) : ipv6Text(first + BigInt(offset));
      entries.push({ item: { kind: "ip", address, ...login }, origin: parent.origin, parent });
    }
    return entries;
  },
};
