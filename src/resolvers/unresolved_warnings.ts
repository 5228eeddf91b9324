import { foldTargets } from "../targets/fold.ts";
import { targetUri } from "../targets/format.ts";
import { isUnresolved } from "../targets/kind_of.ts";
import { describeOrigin } from "./origin.ts";
import type { Member } from "./resolver.ts";

/** Past this many, warnings name the file without the line, so that a dead name server does not fill the screen. */
const MOST_LINES_NAMED = 20;

/** Says which names did not resolve, why, and where they were read. */
export function unresolvedWarnings(members: readonly Member[]): string[] {
  const groups = new Map<string, Set<string>>();
  for (const { item, origin, failure } of members) {
    if (!isUnresolved(item)) continue;
    const exact = `(from ${describeOrigin(origin)}): ${failure}`;
    const key = groups.size < MOST_LINES_NAMED || groups.has(exact)
      ? exact
      : `(from ${describeOrigin({ source: origin.source })}): ${failure}`;
    groups.set(key, (groups.get(key) ?? new Set<string>()).add(item.kind === "dns" ? item.name : targetUri(item)));
  }
  return Array.from(groups, ([whereAndWhy, names]) => `cannot resolve ${foldTargets(names)} ${whereAndWhy}`);
}
