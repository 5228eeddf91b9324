import { isAddress } from "../base/address.ts";
import { hostOf, listedName, targetLabel } from "../targets/format.ts";
import type { Place } from "../targets/host_index.ts";
import { dialledHost, hostKey, labelKey, type Route } from "../targets/identity.ts";
import { kindOf } from "../targets/kind_of.ts";
import { isSshHost, type Resolved, type SshHost } from "../targets/target.ts";
import { forEachBounded } from "./for_each_bounded.ts";
import type { NameAnswer } from "./name_lookup.ts";
import type { ResolveContext } from "./resolver.ts";

type Context = Pick<ResolveContext, "route" | "names" | "login" | "signal">;

/** Finds every name and address that a target goes by, so that two spellings of one host can be recognised. */
export class Locator {
  readonly #context: Context;

  constructor(context: Context) {
    this.#context = context;
  }

  /** Looks up the names that connecting to these targets would. */
  async learn(targets: readonly Resolved[]): Promise<void> {
    const { route, names, signal } = this.#context;
    const learn = (target: Resolved): Promise<unknown> | undefined => {
      if (!isSshHost(target)) return undefined;
      const way = route(hostOf(target), target);
      if (way.canonicalize) return way.canonicalize((name) => names.lookUp(name)).then(() => learn(target));
      const name = nameToDial(target, way);
      return name === undefined || names.known(name) ? undefined : names.lookUp(name);
    };
    await forEachBounded(targets, signal, learn);
  }

  /** What has been learned of the name that connecting to this target looks up. */
  answerFor(target: SshHost, way: Route = this.#context.route(hostOf(target), target)): NameAnswer | undefined {
    const name = nameToDial(target, way);
    return name === undefined ? undefined : this.#context.names.known(name);
  }

  /** As complete as what has been learned. */
  placeOf(target: Resolved): Place {
    if (!isSshHost(target)) return kindOf(target).place(target);
    const { route, names, login } = this.#context;
    const host = hostOf(target);
    const way = route(host, target);
    const hosts = [hostKey(host)];
    const destination = dialledHost(target, way);
    if (destination !== hosts[0]) hosts.push(destination);
    hosts.push(...this.answerFor(target, way)?.all ?? []);
    // A name with one address in each family is one dual-stack host, and either address names it.
    const source = target.kind === "ip" && target.name !== undefined ? names.known(target.name) : undefined;
    if (source?.chosen.length === 1) hosts.push(...source.all);
    const name = listedName(target);
    if (name !== undefined) {
      // An inventory's hosts often share one address, with a forwarded port for each.
      const known = [labelKey(targetLabel(target)), hostKey(name), ...hosts];
      return { hosts: known, doors: [doorOf(way)], user: way.user, port: way.port };
    }
    const isAlias = way.redirected && destination !== hosts[0];
    const doors = isAlias ? [way, route(host, {}), route(host, login)].map(doorOf) : undefined;
    return { hosts, doors, user: way.user, port: way.port };
  }
}

function doorOf({ port, proxy }: Route): string {
  return `${port} ${proxy ?? ""}`;
}

/** A name behind a proxy is resolved there, and may mean another machine here. */
function nameToDial(target: SshHost, way: Route): string | undefined {
  if (way.proxy || (target.kind === "ip" && !way.redirected)) return undefined;
  const name = way.redirected ? way.hostName : hostOf(target);
  return isAddress(name) ? undefined : name;
}
