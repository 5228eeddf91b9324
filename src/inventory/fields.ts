import { AstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";
import { printable } from "../targets/invalid_target.ts";
import type { InventoryFault } from "./fault.ts";
import type { YamlNode, YamlPair } from "./yaml/node.ts";

const KINDS = { nothing: "nothing", text: "a single value", list: "a list", mapping: "a mapping" };

const NONE = [] as const;

/** What other tools call a key, which no spelling distance would find. */
const SYNONYMS: ReadonlyMap<string, string> = new Map([
  ...["user", "username", "ansible_user"].map((key) => [key, "ssh_user"] as const),
  ...["host", "hostname", "ip", "ansible_host"].map((key) => [key, "address"] as const),
  ...["ssh_port", "ansible_port"].map((key) => [key, "port"] as const),
]);

/** Reads typed values out of YAML, and notes each fault in place of stopping at it. */
export class InventoryFields {
  readonly faults: InventoryFault[] = [];

  fault(line: number, message: string): undefined {
    this.faults.push({ line, message });
  }

  /** A mapping's pairs by key. A misspelled key stands in for the right one, so that it is not also missed. */
  mapping(node: YamlNode | undefined, what: string, keys: readonly string[]): Map<string, YamlPair> {
    const pairs = new Map<string, YamlPair>();
    if (!node || node.kind === "nothing") return pairs;
    if (node.kind !== "mapping") {
      this.fault(node.line, `${what} must be a mapping with the keys ${keys.join(", ")}, not ${KINDS[node.kind]}`);
      return pairs;
    }
    for (const pair of node.pairs) {
      const earlier = pairs.get(pair.key);
      if (earlier?.key === pair.key) this.fault(pair.line, `${pair.key} is given twice, first on line ${earlier.line}`);
      else if (keys.includes(pair.key)) pairs.set(pair.key, pair);
      else {
        const synonym = SYNONYMS.get(pair.key.toLowerCase());
        const guess = synonym && keys.includes(synonym) ? synonym : nearest(pair.key.slice(0, 64), keys);
        const advice = guess ? `Did you mean ${guess}?` : `The keys are ${keys.join(", ")}.`;
        this.fault(pair.line, `"${printable(pair.key)}" is not a key of ${what}. ${advice}`);
        if (guess && !pairs.has(guess)) pairs.set(guess, pair);
      }
    }
    return pairs;
  }

  /** The pairs of a mapping whose keys are the user's own. */
  named({ key, line, value }: YamlPair): readonly YamlPair[] {
    if (value.kind === "text" || value.kind === "list") {
      this.fault(line, `${key} must be a mapping, not ${KINDS[value.kind]}`);
    }
    if (value.kind !== "mapping") return NONE;
    const lines = new Map<string, number>();
    for (const { key, line } of value.pairs) {
      if (lines.has(key)) this.fault(line, `${printable(key)} is given twice, first on line ${lines.get(key)}`);
      else lines.set(key, line);
    }
    return value.pairs;
  }

  /** One value, without the space around it. `parse` throws an `AstuError` for a bad one. */
  value<T>({ key, line, value }: YamlPair, parse: (text: string) => T): T | undefined {
    if (value.kind === "list" || value.kind === "mapping") {
      return this.fault(line, `${key} must be a single value, not ${KINDS[value.kind]}`);
    }
    const text = value.kind === "text" ? value.text.trim() : "";
    if (text === "") return this.fault(line, `${key} is blank`);
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      return this.fault(line, `${key}: ${error.message}. ${error.suggestion}`);
    }
  }

  /** A list without repeats. A single value is a list of one. */
  values<T>(pair: YamlPair | undefined, parse: (text: string) => T): readonly T[] {
    if (!pair || pair.value.kind === "nothing") return NONE;
    const { key, line, value } = pair;
    if (value.kind === "mapping") return this.fault(line, `${key} must be a list, not a mapping`) ?? [];
    const items = value.kind === "list" ? value.items : [value];
    const read = items.map((item) => this.value({ key: `an item of ${key}`, line: item.line, value: item }, parse));
    return [...new Set(read)].filter((item) => item !== undefined);
  }
}
