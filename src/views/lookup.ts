import { foldTargets } from "../targets/fold.ts";
import { shortForm, targetLabel, targetUri } from "../targets/format.ts";
import type { TargetGraph } from "../targets/graph.ts";
import type { Resolved } from "../targets/target.ts";
import { escapeLine } from "./terminal/escape.ts";
import { lazily, type View } from "./formats/view.ts";

export const GRAPH_STYLES = ["dot", "mermaid"] as const;

export interface LookupStyle {
  readonly short: boolean;
  readonly fold: boolean;
  readonly graph?: { readonly style: typeof GRAPH_STYLES[number]; readonly of: TargetGraph };
}

/** A resolved set: one target a line, one folded line, or which target produced which. */
export function lookupView(targets: readonly Resolved[], { short, fold, graph }: LookupStyle): View {
  const spell = short ? shortForm : targetUri;
  const folded = (): string => foldTargets(targets.map(targetLabel));
  const drawing = (): Iterable<string> => graph?.style === "dot" ? dot(graph.of) : mermaid(graph!.of);
  const records = lazily(
    targets,
    (target) => ({ target: spell(target), name: "name" in target ? target.name ?? null : null }),
  );
  return {
    text: () => graph ? drawing() : fold ? [`${folded()}\n`] : lazily(targets, (target) => `${spell(target)}\n`),
    data: () => ({ targets: records, folded: fold ? folded() : undefined, graph: graph && [...drawing()].join("") }),
    rows: () => ({ columns: ["target", "name"], records }),
  };
}

function* dot(graph: TargetGraph): Iterable<string> {
  const quote = (uri: string): string => `"${escapeLine(uri).replace(/["\\]/g, "\\$&")}"`;
  yield "digraph targets {\n  rankdir=LR;\n";
  for (const uri of graph.nodes()) yield `  ${quote(uri)};\n`;
  for (const [parent, child] of graph.edges()) yield `  ${quote(parent)} -> ${quote(child)};\n`;
  yield "}\n";
}

function* mermaid(graph: TargetGraph): Iterable<string> {
  const numbers = new Map<string, number>();
  yield "flowchart LR\n";
  for (const uri of graph.nodes()) {
    const label = escapeLine(uri).replace(/["#&<>`]/g, (char) => `#${char.charCodeAt(0)};`);
    yield `  n${numbers.size}["${label}"]\n`;
    numbers.set(uri, numbers.size);
  }
  for (const [parent, child] of graph.edges()) yield `  n${numbers.get(parent)} --> n${numbers.get(child)}\n`;
}
