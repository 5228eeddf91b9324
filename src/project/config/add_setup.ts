import { isDeepStrictEqual } from "node:util";
import { isMap, isScalar, isSeq, type Node, parseDocument } from "yaml";
import { AstuError } from "../../base/error.ts";
import { rewriteFile } from "../../inventory/rewrite.ts";
import { columnOf, contentEnd, lineAfter, lineStart, yamlText } from "../../inventory/splice.ts";
import { YAML_OPTIONS } from "../../inventory/yaml/full.ts";
import { foldName } from "./value.ts";

/** Adds a command to the end of the list under `keys`, which is made if need be. All else stays as it was. */
export async function addSetUp(path: string, keys: readonly string[], command: string): Promise<void> {
  await rewriteFile(path, (text) => {
    const edited = withItem(text, parseDocument(text, YAML_OPTIONS).contents, keys, yamlText(command));
    if (edited !== undefined && isDeepStrictEqual(meaning(edited), extended(meaning(text), keys, command))) {
      return Promise.resolve(edited);
    }
    throw new AstuError("CONFIG_INVALID", `cannot add to ${keys.join(".")} without changing the rest of ${path}`, {
      suggestion: `The file is as it was. Add this to that list by hand: ${command}`,
    });
  }, "the file");
}

function withItem(text: string, node: unknown, keys: readonly string[], item: string): string | undefined {
  const insert = (at: number, added: string): string => text.slice(0, at) + added + text.slice(at);
  const addLine = (parent: Node, line: string): string => {
    const eol = /\r\n|\n/.exec(text)?.[0] ?? "\n";
    const at = lineAfter(text, contentEnd(parent) - 1);
    return insert(at, `${text[at - 1] === "\n" ? "" : eol}${line}${eol}`);
  };
  const addInFlow = (parent: Node, last: unknown, added: string): string =>
    last ? insert(contentEnd(last as Node), `, ${added}`) : insert(parent.range![0] + 1, added);
  if (keys.length === 0) {
    if (!isSeq(node)) return undefined;
    if (node.flow) return addInFlow(node, node.items.at(-1), item);
    return addLine(node, `${/^ */.exec(text.slice(lineStart(text, node.range![0])))![0]}- ${item}`);
  }
  if (!isMap<Node, Node | null>(node)) return undefined;
  const pair = node.items.find(({ key }) => isScalar(key) && foldName(String(key.value)) === keys[0]);
  if (pair) return withItem(text, pair.value, keys.slice(1), item);
  const added = `${keys[0]}: ${keys.slice(1).reduceRight((inner, key) => `{${key}: ${inner}}`, `[${item}]`)}`;
  if (node.flow) return addInFlow(node, node.items.at(-1)?.value, added);
  return addLine(node, " ".repeat(columnOf(text, node.items[0].key.range![0])) + added);
}

function meaning(text: string): unknown {
  const document = parseDocument(text, { ...YAML_OPTIONS, merge: true });
  return document.errors.length > 0 ? undefined : document.toJS();
}

function extended(value: unknown, [key, ...rest]: readonly string[], command: string): unknown {
  if (key === undefined) return [...[value ?? []].flat(), command];
  const fields = (value ?? {}) as Record<string, unknown>;
  const spelled = Object.keys(fields).find((own) => foldName(own) === key) ?? key;
  return { ...fields, [spelled]: extended(fields[spelled], rest, command) };
}
