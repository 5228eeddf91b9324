import { isMap, isNode, isScalar, isSeq, type Node, parseDocument, type YAMLSeq } from "yaml";
import { YAML_OPTIONS } from "./yaml/full.ts";

/** One key of a host's entry, with its value as one line of YAML. */
export type SplicedField = readonly [key: string, yaml: string];

/** A value that reads back as this text under any YAML schema, in a block or in brackets. */
export function yamlText(text: string): string {
  const isWord = /^[a-z_][\w.-]*$/i.test(text) && !/^(y|n|yes|no|on|off|true|false|null)$/i.test(text);
  return isWord || /^\d+(\.\d+){3}$/.test(text) ? text : JSON.stringify(text);
}

/** The text with one more entry after the last of `hosts`, laid out as that one is. All else stays as it was. */
export function withEntry(text: string, fields: readonly SplicedField[]): string {
  const eol = /\r\n|\r|\n/.exec(text)?.[0] ?? "\n";
  const pairs = fields.map(([key, yaml]) => `${key}: ${yaml}`);
  const flow = `{${pairs.join(", ")}}`;
  const block = (indent: number, gap = 2): string[] =>
    pairs.map((pair, index) => " ".repeat(indent) + (index === 0 ? "-" : "").padEnd(gap) + pair);
  const insertLines = (into: string, at: number, lines: readonly string[]): string =>
    into.slice(0, at) + (at === 0 || /[\r\n]/.test(into[at - 1]) ? "" : eol) + lines.join(eol) + eol + into.slice(at);

  const { key, list, rootInBrackets } = findHosts(text);
  if (!key) return insertLines(text, text.length, ["hosts:", ...block(2)]);
  const last = list?.items.at(-1);
  if (!list || !last) {
    if (list && rootInBrackets) return text.slice(0, list.range![0] + 1) + flow + text.slice(list.range![0] + 1);
    const start = key.range![1];
    const bare = text.slice(0, start) + text.slice(start).replace(/^ *:(?: +(?:\[\s*\]|~|null))?/i, ":");
    return insertLines(bare, lineAfter(bare, start), block(columnOf(text, key.range![0]) + 2));
  }
  const [start, end] = last.range!;
  if (list.flow) {
    const ownLine = text.slice(lineStart(text, start), start).trim() === "";
    if (!ownLine) return `${text.slice(0, end)}, ${flow}${text.slice(end)}`;
    const line = " ".repeat(columnOf(text, start)) + flow;
    const [tail, comma] = /^ *(,?) *(?:#.*)?(?:\r\n|\r|\n)/.exec(text.slice(end)) ?? [];
    if (tail === undefined) return `${text.slice(0, end)},${eol}${line}${text.slice(end)}`;
    return `${text.slice(0, end)}${comma ? "" : ","}${tail}${line}${comma}${eol}${text.slice(end + tail.length)}`;
  }
  const indent = columnOf(text, list.range![0]);
  const lines = isMap(last) && last.flow
    ? [`${" ".repeat(indent)}- ${flow}`]
    : block(indent, Math.max(columnOf(text, start) - indent, 2));
  // Comments that are indented under the last host are about it.
  let at = lineAfter(text, contentEnd(last) - 1);
  const inner = new RegExp(` {${indent + 1},}#`, "y");
  for (inner.lastIndex = at; inner.test(text); inner.lastIndex = at) at = lineAfter(text, at);
  return insertLines(text, at, lines);
}

/** The text without these entries of `hosts`. A comment goes only if it is on one of their own lines. */
export function withoutEntries(text: string, indexes: ReadonlySet<number>): string {
  const { list } = findHosts(text);
  let result = "";
  let done = 0;
  list?.items.forEach((item, index) => {
    if (!indexes.has(index)) return;
    const [start, end] = list.flow ? spanInBrackets(text, item) : spanInBlock(text, item, list);
    const comments = text.slice(start, end).match(/^[ \t]*#.*(?:\r\n|\r|\n)/gm) ?? [];
    result += text.slice(done, Math.max(start, done)) + comments.join("");
    done = end;
  });
  return result + text.slice(done);
}

function findHosts(text: string): { key?: Node; list?: YAMLSeq<Node>; rootInBrackets?: boolean } {
  const root = parseDocument(text.replace(/\r(?!\n)/g, "\n"), YAML_OPTIONS).contents;
  if (!isMap(root)) return {};
  const pair = root.items.find(({ key }) => isScalar(key) && key.value === "hosts");
  return { key: pair?.key, list: isSeq<Node>(pair?.value) ? pair.value : undefined, rootInBrackets: root.flow };
}

function spanInBlock(text: string, item: Node, list: YAMLSeq<Node>): [number, number] {
  const dash = `${" ".repeat(columnOf(text, list.range![0]))}-`;
  let start = lineStart(text, item.range![0]);
  while (start > 0 && !text.startsWith(dash, start)) start = lineStart(text, start - 1);
  return [start, lineAfter(text, contentEnd(item) - 1)];
}

function spanInBrackets(text: string, item: Node): [number, number] {
  const [start, end] = item.range!;
  const [rest] = /^ *,? *(?:#.*)?(?:\r\n|\r|\n)/.exec(text.slice(end)) ?? [];
  const first = lineStart(text, start);
  if (rest && text.slice(first, start).trim() === "") return [first, end + rest.length];
  const [comma] = /^\s*, */.exec(text.slice(end)) ?? [];
  if (comma) return [start, end + comma.length];
  // JSON allows no comma after the last entry.
  const before = text.slice(0, start).trimEnd();
  return [before.endsWith(",") ? before.length - 1 : start, end];
}

/** Where a node's last value ends. Its own range may run on over the comments that follow. */
export function contentEnd(node: Node): number {
  if (isMap(node) && !node.flow) {
    const { key, value } = node.items.at(-1)!;
    return contentEnd(isNode(value) && value.range![1] > value.range![0] ? value : key as Node);
  }
  return isSeq<Node>(node) && !node.flow ? contentEnd(node.items.at(-1)!) : node.range![1];
}

export function lineStart(text: string, offset: number): number {
  while (offset > 0 && text[offset - 1] !== "\n" && text[offset - 1] !== "\r") offset--;
  return offset;
}

export function columnOf(text: string, offset: number): number {
  return offset - lineStart(text, offset);
}

/** Where the line after the one at `offset` starts. */
export function lineAfter(text: string, offset: number): number {
  const end = /\r\n|\r|\n|$/g;
  end.lastIndex = offset;
  end.test(text);
  return end.lastIndex;
}
