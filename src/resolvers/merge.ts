import { hostOf, identityOf } from "../targets/format.ts";
import { dialledHost, type Route } from "../targets/identity.ts";
import { kindOf } from "../targets/kind_of.ts";
import { isSshHost } from "../targets/target.ts";
import { Locator } from "./locator.ts";
import type { Member, ResolveContext } from "./resolver.ts";
import { TextMap } from "./text_map.ts";

/** A larger set of `ssh://` names that is only listed is compared by name alone, rather than wait for a lookup of each. */
const MOST_NAMES_LOOKED_UP = 10_000;

/** A set without repeats. */
export interface MergedSet {
  readonly members: readonly Member[];
  /** Each repeat, with the member that stands for it. */
  readonly repeats: ReadonlyMap<Member, Member>;
}

/** Keeps the first of the members that have the same user, address, port and proxy route. */
export async function merge(members: readonly Member[], context: ResolveContext, listOnly = false): Promise<MergedSet> {
  const repeats = new Map<Member, Member>();
  if (members.length < 2) return { members, repeats };
  const locator = new Locator(context);
  if (!listOnly || members.length <= MOST_NAMES_LOOKED_UP || members.some(({ item }) => item.kind === "ip")) {
    await locator.learn(members.map(({ item }) => item));
  }

  // Nearly every member has the same user, port and proxy, so those pick a map and only the host is hashed.
  const claims = new Map<string, TextMap<Member>>();
  let last: { way: Route; owners: TextMap<Member> } | undefined;
  const claim = (member: Member, way: Route, hosts: readonly string[]): void => {
    if (last?.way.user !== way.user || last.way.port !== way.port || last.way.proxy !== way.proxy) {
      const key = `${way.user}\0${way.port}\0${way.proxy ?? ""}`;
      last = { way, owners: claims.get(key) ?? new TextMap(claims.size === 0 ? members.length : 1) };
      claims.set(key, last.owners);
    }
    const { owners } = last;
    // A repeat must claim nothing, so one of several hosts is added only once all are known to be free.
    const owner = hosts.length === 1
      ? owners.add(hosts[0], member)
      : hosts.map((host) => owners.get(host)).find(Boolean);
    if (owner) repeats.set(member, owner);
    else if (hosts.length > 1) { for (const host of hosts) owners.add(host, member); }
  };

  const others = new Map<string, Member>();
  const deferred: Parameters<typeof claim>[] = [];
  for (const member of members) {
    const { item } = member;
    if (!isSshHost(item)) {
      const keys = [identityOf(item, context.route), kindOf(item).instance?.(item)].filter((key) => key !== undefined);
      const owner = keys.map((key) => others.get(key)).find(Boolean);
      if (owner) repeats.set(member, owner);
      else for (const key of keys) others.set(key, member);
      continue;
    }
    const way = context.route(hostOf(item), item);
    const answer = item.kind === "dns" ? undefined : locator.answerFor(item, way);
    const hosts = answer?.all.length ? answer.all : [dialledHost(item, way)];
    // `ssh://NAME` reaches any one of several machines. It gives way to each that is named, or one would be missed.
    if (answer && answer.chosen.length > 1) deferred.push([member, way, hosts]);
    else claim(member, way, hosts);
  }
  for (const late of deferred) claim(...late);
  return { members: repeats.size === 0 ? members : members.filter((member) => !repeats.has(member)), repeats };
}
