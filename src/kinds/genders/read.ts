import { checkBudget } from "../../resolvers/budget.ts";
import { atOrigin } from "../../resolvers/origin.ts";
import { parseHost } from "../../targets/host.ts";
import { invalidTarget, printable } from "../../targets/invalid_target.ts";
import { expandRange, parseRange } from "../../targets/range.ts";

/** One line's attributes. One that has no value has the empty text. */
type Attributes = ReadonlyMap<string, string>;

export interface GendersNode {
  readonly name: string;
  /** Those of each line that names it. */
  readonly lines: Attributes[];
}

export interface GendersFile {
  readonly nodes: readonly GendersNode[];
  readonly attributes: ReadonlySet<string>;
}

const FORM = "Write each line as: node[1-4],other attribute,name=value";

/** Reads what libgenders reads. */
export function readGenders(text: string, path: string, maxTargets: number): GendersFile {
  const nodes = new Map<string, GendersNode>();
  const attributes = new Set<string>();
  const lists = new Map<string, Attributes>();
  text.split(/\r\n?|\n/).forEach((whole, index) => {
    const [hosts, list = "", more] = whole.replace(/#.*/s, "").trim().split(/\s+/);
    if (hosts === "") return;
    try {
      if (more !== undefined) throw invalidTarget(hosts, "has white space among its nodes or attributes", FORM);
      const own = lists.getOrInsertComputed(list, () => attributesOf(list, attributes));
      for (const pattern of hosts.split(/,(?![^[]*\])/)) {
        const range = pattern.includes("[") ? parseRange(pattern) : undefined;
        checkBudget(range?.size ?? 1, maxTargets);
        for (const name of range ? expandRange(range) : [pattern]) {
          const node = nodes.get(name);
          if (node) addLine(node, own);
          else nodes.set(name, { name: parseHost(name), lines: [own] });
        }
        checkBudget(nodes.size, maxTargets);
      }
    } catch (error) {
      throw atOrigin(error, { source: path, line: index + 1 });
    }
  });
  return { nodes: [...nodes.values()], attributes };
}

/** In a value, `%n` is the node's name and `%%` a percent sign. */
export function attributeOf({ name, lines }: GendersNode, attribute: string): string | undefined {
  for (const line of lines) {
    const value = line.get(attribute);
    if (value !== undefined) return value.replace(/%[n%]/g, (token) => token === "%n" ? name : "%");
  }
}

function attributesOf(list: string, known: Set<string>): Attributes {
  const own = new Map<string, string>();
  for (const item of list === "" ? [] : list.split(",")) {
    const [, name, value] = /^([^=]*)(?:=(.*))?$/s.exec(item)!;
    if (name === "" || value === "") throw invalidTarget(`${name}=`, "lacks a name or a value", FORM);
    if (own.has(name)) throw invalidTarget(name, "is given twice", "Keep one of them.");
    own.set(name, value ?? "");
    known.add(name);
  }
  return own;
}

function addLine(node: GendersNode, own: Attributes): void {
  for (const name of own.keys()) {
    if (!node.lines.some((line) => line.has(name))) continue;
    throw invalidTarget(name, `is given twice for ${printable(node.name)}`, "Keep one of them.");
  }
  node.lines.push(own);
}
