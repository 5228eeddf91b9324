import { hostOf } from "../targets/format.ts";
import type { Expression } from "../targets/expression.ts";
import type { Router } from "../targets/identity.ts";
import { forEachBounded } from "./for_each_bounded.ts";
import type { Entry, ResolveContext } from "./resolver.ts";

/** Searches CanonicalDomains for these targets, so that their routes are final. */
export async function canonicalize(
  targets: readonly Expression[],
  { route, names, signal }: Pick<ResolveContext, "route" | "names" | "signal">,
): Promise<void> {
  await forEachBounded(targets, signal, (target) => {
    if (target.kind !== "ssh" && target.kind !== "dns" && target.kind !== "ip") return undefined;
    return route(hostOf(target), target).canonicalize?.((name) => names.lookUp(name));
  });
}

/** An address keeps the spelling that it was typed in, as `ssh://ADDRESS`, only where ssh_config goes by that. */
export function respell(entry: Entry, route: Router): Entry {
  if (!("written" in entry.item)) return entry;
  const { written, ...item } = entry.item;
  if (written === undefined || !route(written, item).spellingMatters) return { ...entry, item };
  const { address: _address, ...rest } = { address: "", ...item };
  return { ...entry, item: { ...rest, kind: "ssh", host: written } };
}
