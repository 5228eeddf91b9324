import { loginOf } from "../targets/login.ts";
import type { DnsTarget } from "../targets/target.ts";
import type { Answer } from "./name_lookup.ts";
import type { Entry, ResolveContext, Resolver } from "./resolver.ts";

/** A name becomes its addresses, or `ssh://NAME` where ssh_config redirects it. One that fails stays, with the cause. */
export function dnsResolver({ route, names }: ResolveContext): Resolver<DnsTarget> {
  const resolve: Resolver<DnsTarget> = (entry) => {
    const { item, origin } = entry;
    const login = loginOf(item.user, item.port);
    const asItIs = (): Entry[] => [{ item: { kind: "ssh", host: item.name, ...login }, origin, parent: entry }];
    const { canonicalize, redirected, addressFamily } = route(item.name, login);
    if (canonicalize) return canonicalize((name) => names.lookUp(name)).then(() => resolve(entry));
    if (redirected) return asItIs();
    // Deno lets a name that is granted for one port be dialled, but not looked up. Any other fails when it is dialled.
    const entries = ({ chosen, failure, denied }: Answer): Entry[] =>
      denied ? asItIs() : failure !== undefined ? [{ ...entry, failure }] : chosen.map((address) => ({
        item: { kind: "ip", address, name: item.name, ...login, ...(chosen.length > 1 && { oneOfSeveral: true }) },
        origin,
        parent: entry,
      }));
    const known = names.known(item.name);
    const within = (answer: Answer): Entry[] => entries(names.within(answer, addressFamily));
    return known ? within(known) : names.lookUp(item.name).then(within);
  };
  return resolve;
}
