import { canonicalAddress } from "../base/address.ts";
import { hostUriParser, shortAuthority, uriAuthority } from "../targets/authority.ts";
import { parseHost } from "../targets/host.ts";
import { hostKey } from "../targets/identity.ts";
import type { IpTarget } from "../targets/target.ts";
import type { MemberKind } from "./kind.ts";
import { exportedLogin, hostPlace, sshDriver, sshHostTraits, storedAuthority } from "./ssh_host.ts";

export const ip: MemberKind<IpTarget> = {
  ...sshHostTraits<IpTarget>(({ name, address }) => name ?? address),
  scheme: "ip",
  aliases: ["tcp"],
  parse: hostUriParser("ip"),
  format: (target) => `ip://${uriAuthority(target.address, target)}`,
  shortForm: (target) => shortAuthority(target.address, target),
  label(target) {
    const { name, address, oneOfSeveral } = target;
    return shortAuthority(oneOfSeveral ? `${name}=${address}` : name ?? address, target);
  },
  place(target) {
    const { name, address } = target;
    return hostPlace(name === undefined ? [hostKey(address)] : [hostKey(name), address], target);
  },
  tokens: (target, route) => ({ user: route(ip.host(target), target).user, ip: target.address }),
  columns: ({ name, oneOfSeveral }) => ({ name, oneOfSeveral }),
  restore({ uri, name, oneOfSeveral }) {
    const [address, login] = storedAuthority(uri);
    return { kind: "ip", address, ...login, ...(name && { name, ...(oneOfSeveral && { oneOfSeveral }) }) };
  },
  read: (fields) => ({
    kind: "ip",
    address: fields.parsed("address", canonicalAddress),
    name: fields.optional("name", (name) => fields.parsed(name, parseHost)) ?? undefined,
    oneOfSeveral: fields.optional("oneOfSeveral", (name) => fields.oneOf(name, [true, false])) ?? undefined,
    ...exportedLogin(fields),
  }),
  driver: sshDriver,
};
