import { isMap, isNode, isScalar, type Node, type Pair, parseDocument, type YAMLMap } from "yaml";
import { columnOf, contentEnd, lineAfter, lineStart, type SplicedField, yamlText } from "../../inventory/splice.ts";
import { YAML_OPTIONS } from "../../inventory/yaml/full.ts";
import { foldName } from "./value.ts";

type Entry = Pair<Node, Node | null>;

/** The text with one more host after the last of `hosts`, indented as that one is. All else stays as it was. */
export function withHost(text: string, name: string, fields: readonly SplicedField[]): string {
  const eol = /\r\n|\r|\n/.exec(text)?.[0] ?? "\n";
  const pairs = fields.map(([key, yaml]) => `${key}: ${yaml}`);
  const block = (indent: number, step = 2): string[] => [
    `${" ".repeat(indent)}${yamlText(name)}:`,
    ...pairs.map((pair) => " ".repeat(indent + step) + pair),
  ];
  const insert = (into: string, at: number, lines: readonly string[]): string =>
    into.slice(0, at) + (at === 0 || /[\r\n]/.test(into[at - 1]) ? "" : eol) + lines.join(eol) + eol + into.slice(at);

  const { hosts, entries, end } = findHosts(text);
  if (!hosts) return insert(text, end, ["hosts:", ...block(2)]);
  const last = entries.at(-1);
  const margin = columnOf(text, hosts.key.range![0]);
  if (!last) {
    const start = hosts.key.range![1];
    const bare = text.slice(0, start) + text.slice(start).replace(/^ *:(?: +(?:\{\s*\}|\[\s*\]|~|null))?/i, ":");
    return insert(bare, lineAfter(bare, start), block(margin + 2));
  }
  if ((hosts.value as YAMLMap).flow) {
    const at = entryEnd(last);
    return `${text.slice(0, at)}, ${yamlText(name)}: {${pairs.join(", ")}}${text.slice(at)}`;
  }
  const indent = columnOf(text, last.key.range![0]);
  // Comments that are indented under the last host are about it.
  let at = lineAfter(text, entryEnd(last) - 1);
  const inner = new RegExp(` {${indent + 1},}#`, "y");
  for (inner.lastIndex = at; inner.test(text); inner.lastIndex = at) at = lineAfter(text, at);
  return insert(text, at, block(indent, indent - margin));
}

/** The text without this host. A comment that has a line to itself stays. */
export function withoutHost(text: string, name: string): string {
  const { hosts, entries } = findHosts(text);
  const index = entries.findIndex((entry) => keyOf(entry) === name);
  if (index < 0) return text;
  const [start, end] = [entries[index].key.range![0], entryEnd(entries[index])];
  if ((hosts!.value as YAMLMap).flow) {
    const comma = /^\s*, */.exec(text.slice(end))?.[0];
    if (comma) return text.slice(0, start) + text.slice(end + comma.length);
    return text.slice(0, start).replace(/,\s*$/, "") + text.slice(end);
  }
  const [from, to] = [lineStart(text, start), lineAfter(text, end - 1)];
  const comments = text.slice(from, to).match(/^[ \t]*#.*(?:\r\n|\r|\n)/gm) ?? [];
  return text.slice(0, from) + comments.join("") + text.slice(to);
}

function findHosts(text: string): { hosts?: Entry; entries: Entry[]; end: number } {
  const root = parseDocument(text.replace(/\r(?!\n)/g, "\n"), YAML_OPTIONS).contents;
  if (!isMap<Node, Node | null>(root)) return { entries: [], end: text.length };
  const hosts = (root.items as Entry[]).find((entry) => keyOf(entry) === "hosts");
  const entries = isMap<Node, Node | null>(hosts?.value) ? hosts.value.items : [];
  return { hosts, entries, end: lineAfter(text, contentEnd(root) - 1) };
}

function keyOf({ key }: Entry): string | undefined {
  return isScalar(key) ? foldName(String(key.value)) : undefined;
}

function entryEnd({ key, value }: Entry): number {
  return contentEnd(isNode(value) && value.range![1] > value.range![0] ? value : key);
}
