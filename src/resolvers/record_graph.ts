import { targetUri } from "../targets/format.ts";
import type { TargetGraph } from "../targets/graph.ts";
import type { Entry, Member } from "./resolver.ts";

/** Records how each member came to be in the set. A repeat's parent becomes a parent of the member that was kept. */
export function recordGraph(
  graph: TargetGraph,
  members: readonly Member[],
  repeats: ReadonlyMap<Member, Member>,
): void {
  const recorded = new Map<Entry, string | undefined>();
  const record = (entry: Entry | undefined): string | undefined => {
    if (!entry || recorded.has(entry)) return entry && recorded.get(entry);
    const parent = record(entry.parent);
    // Ranges and operators are spellings, not targets.
    const uri = entry.item.kind === "range" || entry.item.kind === "operation" ? parent : targetUri(entry.item);
    if (uri !== undefined) graph.add(uri, parent);
    recorded.set(entry, uri);
    return uri;
  };
  for (const member of members) graph.add(targetUri((repeats.get(member) ?? member).item), record(member.parent));
}
