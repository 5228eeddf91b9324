import { isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, parseDocument } from "yaml";
import type { YamlNode } from "../yaml/node.ts";
import { parsePlainYaml } from "../yaml/plain.ts";
import { MAX_BYTES } from "./files.ts";
import { faultAt } from "./place.ts";

/** How many values all of a file's aliases may stand for. A few lines can otherwise stand for billions. */
const MAX_ALIASED = 2_000_000;
const MAX_DEPTH = 200;

/** What YAML 1.1 does not read as it is written: booleans, fractions, and numbers in base 2, 8, 16 or 60. */
export const RETYPED = new RegExp(
  "^(?:[Yy]es|YES|[Nn]o|NO|[Tt]rue|TRUE|[Ff]alse|FALSE|[Oo]n|ON|[Oo]ff|OFF|" +
    String.raw`0[0-7_]+|0[bx][\da-fA-F_]+|\d+_[\d_]*|\d+\.\d*|[1-9]\d*(?::[0-5]?\d)+)$`,
);

/** YAML with its aliases and merges resolved. A scalar stays as it was written, since Ansible's types are YAML 1.1's. */
export type YamlTree = Scalar | Mapping | List;

export interface Scalar {
  readonly kind: "scalar";
  readonly line: number;
  readonly text: string;
  /** Whether its type follows from its text: it has no quotes and no tag. */
  readonly plain: boolean;
  readonly tag?: string;
}

export interface Mapping {
  readonly kind: "mapping";
  readonly line: number;
  /** Each with the line of its key. */
  readonly entries: ReadonlyMap<string, { readonly line: number; readonly value: YamlTree }>;
}

export interface List {
  readonly kind: "list";
  readonly line: number;
  readonly items: readonly YamlTree[];
}

export function isNull(tree: YamlTree): boolean {
  return tree.kind === "scalar" && tree.plain && /^(?:|~|null|Null|NULL)$/.test(tree.text);
}

/** Parses YAML or JSON. As in Ansible, the last of two equal keys wins. */
export function parseTree(text: string, file: string): YamlTree {
  const plain = parsePlainYaml(text);
  return plain ? fromPlain(plain) : parseFully(text, file);
}

function fromPlain(node: YamlNode): YamlTree {
  const { line } = node;
  switch (node.kind) {
    case "nothing":
      return { kind: "scalar", line, text: "", plain: true };
    case "text":
      return { kind: "scalar", line, text: node.text, plain: node.bare === true };
    case "list":
      return { kind: "list", line, items: node.items.map(fromPlain) };
    case "mapping": {
      const entries = new Map<string, { line: number; value: YamlTree }>();
      for (const { key, line, value } of node.pairs) entries.set(key, { line, value: fromPlain(value) });
      return { kind: "mapping", line, entries };
    }
  }
}

function parseFully(text: string, file: string): YamlTree {
  if (text.length > MAX_BYTES) {
    throw faultAt({ file, line: 0 }, "it is over 16 MiB, and no whole listing", "Save it again.", "LIMIT_EXCEEDED");
  }
  const lineCounter = new LineCounter();
  const options = { schema: "failsafe", merge: false, uniqueKeys: false, prettyErrors: false, lineCounter } as const;
  const document = parseDocument(text.replace(/\r\n?/g, "\n"), options);
  for (const { pos, code, message } of document.errors) {
    const problem = code === "MULTIPLE_DOCS" ? "a second YAML document starts here" : message;
    const suggestion = "Correct the YAML. Indent with spaces, and quote a value that starts with { or holds a colon.";
    throw faultAt({ file, line: lineCounter.linePos(pos[0]).line }, problem, suggestion);
  }

  const anchors = new Map<string, { tree: YamlTree; size: number }>();
  let written = 0;
  let aliased = 0;

  function convert(node: ParsedNode | null, near: number, depth: number): YamlTree {
    const line = node ? lineCounter.linePos(node.range[0]).line : near;
    const refuse = (problem: string) => faultAt({ file, line }, problem, "Write it out plainly.", "LIMIT_EXCEEDED");
    if (depth > MAX_DEPTH) throw refuse(`this is nested more than ${MAX_DEPTH} deep`);
    if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor) throw faultAt({ file, line }, "an alias has no finished anchor above it", "Quote a leading *.");
      if ((aliased += anchor.size) > MAX_ALIASED) throw refuse("the aliases stand for more than 2,000,000 values");
      return anchor.tree;
    }
    const before = written++ + aliased;
    let tree: YamlTree;
    if (isMap(node)) {
      const pairs = node.items.map(({ key, value }) => {
        const name = convert(key, line, depth + 1);
        return [name, convert(value, name.line, depth + 1)] as const;
      });
      tree = { kind: "mapping", line, entries: mergedEntries(pairs, file) };
    } else if (isSeq(node)) {
      tree = { kind: "list", line, items: node.items.map((item) => convert(item, line, depth + 1)) };
    } else if (isScalar(node)) {
      tree = { kind: "scalar", line, text: node.source, plain: node.type === "PLAIN" && !node.tag, tag: node.tag };
    } else {
      return { kind: "scalar", line, text: "", plain: true };
    }
    if (node.anchor) anchors.set(node.anchor, { tree, size: written + aliased - before });
    return tree;
  }
  return convert(document.contents, 1, 0);
}

/** A mapping's own keys beat those that `<<` brings in, and in a list of those the earlier wins. */
function mergedEntries(pairs: readonly (readonly [YamlTree, YamlTree])[], file: string): Mapping["entries"] {
  const merged: Mapping[] = [];
  const own = new Map<string, { line: number; value: YamlTree }>();
  for (const [key, value] of pairs) {
    const place = { file, line: key.line };
    if (key.kind !== "scalar") {
      throw faultAt(place, "a key is not text", "Quote a value that starts with {{, and a name that starts with [.");
    }
    if (key.text !== "<<" || !key.plain) {
      own.set(key.text, { line: key.line, value });
      continue;
    }
    for (const source of value.kind === "list" ? value.items.toReversed() : [value]) {
      if (source.kind !== "mapping") throw faultAt(place, "<< can merge only mappings", "Write it as <<: *name.");
      merged.push(source);
    }
  }
  return merged.length === 0 ? own : new Map([...merged.flatMap(({ entries }) => [...entries]), ...own]);
}
