import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, type Node, parseDocument, type YAMLMap } from "yaml";
import { AstuError } from "../../base/error.ts";
import type { InventoryFault } from "../fault.ts";
import { bareScalar, type YamlNode, type YamlPair } from "./node.ts";

/** How many values aliases may add, which is some forty for each of 100,000 hosts. */
const MAX_ALIASED = 4_194_304;

/** With the failsafe schema every scalar stays text. Repeated keys are left to validation, which names both lines. */
export const YAML_OPTIONS = { schema: "failsafe", uniqueKeys: false, prettyErrors: false } as const;

/** Reads any YAML, with its aliases and merge keys. With a fault, the root means nothing. */
export function parseFullYaml(text: string, path: string): { root: YamlNode; faults: InventoryFault[] } {
  const lines = new LineCounter();
  const document = parseDocument(text.replace(/\r(?!\n)/g, "\n"), { ...YAML_OPTIONS, lineCounter: lines });
  const lineAt = (offset: number): number => Math.max(lines.linePos(offset).line, 1);
  if (document.errors.length > 0) {
    const pasted = pastingFaults(text);
    if (pasted.length > 0) return { root: { kind: "nothing", line: 1 }, faults: pasted };
    const faults = document.errors.map(({ code, message, pos }) => ({
      line: lineAt(pos[0]),
      message: code === "MULTIPLE_DOCS"
        ? "a second YAML document starts here, and an inventory is one"
        : `this is not YAML: ${message[0].toLowerCase()}${message.slice(1)}`,
    }));
    // One slip makes the parser stumble several times on its line.
    return { root: { kind: "nothing", line: 1 }, faults: faults.filter((f, at) => f.line !== faults[at - 1]?.line) };
  }
  const converter = new Converter(lineAt, path);
  return { root: converter.convert(document.contents, 1), faults: converter.faults };
}

/** What a copy from a web page or a chat brings along. The parser blames other lines, for other things. */
function pastingFaults(text: string): InventoryFault[] {
  return text.split(/\r\n|\r|\n/).flatMap((content, index) => {
    const line = index + 1;
    if (content.startsWith("```")) return [{ line, message: "this is a Markdown fence, not YAML. Take the line out." }];
    const noBreak = /^[ -]*(\w+:)?\u00a0/.test(content);
    return noBreak ? [{ line, message: "this has a no-break space, which is no space to YAML. Type it again." }] : [];
  });
}

class Converter {
  readonly faults: InventoryFault[] = [];
  /** An alias shares its anchor's node, so only the count grows with it. */
  readonly #anchors = new Map<string, { node: YamlNode; size: number }>();
  readonly #lineAt: (offset: number) => number;
  readonly #path: string;
  #size = 0;
  #aliased = 0;

  constructor(lineAt: (offset: number) => number, path: string) {
    this.#lineAt = lineAt;
    this.#path = path;
  }

  convert(source: unknown, near: number): YamlNode {
    if (!isNode(source)) return { kind: "nothing", line: near };
    const line = source.range ? this.#lineAt(source.range[0]) : near;
    if (isAlias(source)) return this.#alias(source.source, line);
    const before = this.#size++;
    const node = this.#value(source, line);
    if (source.anchor) this.#anchors.set(source.anchor, { node, size: this.#size - before });
    return node;
  }

  #value(source: Node, line: number): YamlNode {
    if (source.tag?.startsWith("!") && source.tag !== "!") {
      this.faults.push({
        line,
        message: `${source.tag} is a YAML tag that astu does not know; quote it if it is text`,
      });
    }
    if (isMap(source)) return { kind: "mapping", line, pairs: this.#pairs(source, line) };
    if (isSeq(source)) return { kind: "list", line, items: source.items.map((item) => this.convert(item, line)) };
    const text = isScalar(source) ? source.source ?? "" : "";
    return isScalar(source) && source.type !== "PLAIN" ? { kind: "text", line, text } : bareScalar(text, line);
  }

  #alias(name: string, line: number): YamlNode {
    const anchor = this.#anchors.get(name);
    if (!anchor) {
      this.faults.push({ line, message: `*${name} refers to no value that is marked &${name} and ends before it` });
      return { kind: "nothing", line };
    }
    this.#size += anchor.size;
    if ((this.#aliased += anchor.size) <= MAX_ALIASED) return anchor.node;
    const message = `${this.#path}, line ${line}: aliases expand past the limit of 4,194,304 values`;
    throw new AstuError("LIMIT_EXCEEDED", message, { suggestion: "Use fewer aliases of aliases." });
  }

  /** A mapping's own keys win over those that `<<` merges in, and an earlier merge over a later. */
  #pairs({ items }: YAMLMap, near: number): YamlPair[] {
    const pairs: YamlPair[] = [];
    const merged: YamlNode[] = [];
    for (const item of items) {
      const key = this.convert(item.key, near);
      const value = this.convert(item.value, key.line);
      if (key.kind !== "text") this.faults.push({ line: key.line, message: "a key must be a word" });
      else if (key.text !== "<<") pairs.push({ key: key.text, line: key.line, value });
      else for (const source of value.kind === "list" ? value.items : [value]) merged.push(source);
    }
    const taken = new Set(pairs.map(({ key }) => key));
    for (const source of merged) {
      if (source.kind !== "mapping") {
        this.faults.push({ line: source.line, message: "<< merges only mappings" });
        continue;
      }
      const added = source.pairs.filter(({ key }) => !taken.has(key));
      for (const pair of added) {
        pairs.push(pair);
        taken.add(pair.key);
      }
    }
    return pairs;
  }
}
