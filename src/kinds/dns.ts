import type { NameAnswer } from "../resolvers/name_lookup.ts";
import type { Entry, ResolveContext } from "../resolvers/resolver.ts";
import { hostUriParser, shortAuthority, uriAuthority } from "../targets/authority.ts";
import { parseHost } from "../targets/host.ts";
import { loginOf } from "../targets/login.ts";
import type { DnsTarget } from "../targets/target.ts";
import type { Found, MemberKind } from "./kind.ts";
import { exportedLogin, sshHostTraits, storedAuthority } from "./ssh_host.ts";

/** It stays in a set only where it did not resolve. */
export const dns: MemberKind<DnsTarget> = {
  ...sshHostTraits<DnsTarget>(({ name }) => name),
  scheme: "dns",
  parse: hostUriParser("dns"),
  format: (target) => `dns://${uriAuthority(target.name, target)}`,
  shortForm: (target) => shortAuthority(target.name, target),
  expand,
  tokens: (target, route) => ({ user: route(target.name, target).user }),
  missing: () => "Each is listed as dns://NAME. Check its spelling, or give it a HostName in ssh_config.",
  restore({ uri }) {
    const [name, login] = storedAuthority(uri);
    return { kind: "dns", name, ...login };
  },
  read: (fields) => ({ kind: "dns", name: fields.parsed("name", parseHost), ...exportedLogin(fields) }),
};

/** A name becomes its addresses, or `ssh://NAME` where ssh_config redirects it. One that fails stays, with the cause. */
function expand(target: DnsTarget, context: ResolveContext, entry: Entry): Found[] | Promise<Found[]> {
  const { route, names } = context;
  const { name } = target;
  const login = loginOf(target.user, target.port);
  const { canonicalize, redirected, addressFamily } = route(name, login);
  if (canonicalize) return canonicalize((name) => names.lookUp(name)).then(() => expand(target, context, entry));
  if (redirected) return [{ kind: "ssh", host: name, ...login }];
  const found = (answer: NameAnswer): Found[] => {
    const { chosen, failure, denied } = names.within(answer, addressFamily);
    // Deno lets a name that is granted for one port be dialled, but not looked up. Any other fails when it is dialled.
    if (denied) return [{ kind: "ssh", host: name, ...login }];
    if (failure !== undefined) return [{ ...entry, failure }];
    const several = chosen.length > 1 && { oneOfSeveral: true };
    return chosen.map((address) => ({ kind: "ip", address, name, ...login, ...several }));
  };
  const known = names.known(name);
  return known ? found(known) : names.lookUp(name).then(found);
}
