import { nearest } from "../../base/nearest.ts";
import type { YamlNode, YamlPair } from "../../inventory/yaml/node.ts";
import type { ConfigFile } from "./config_file.ts";
import { parseGoDuration } from "./go_duration.ts";
import type { Env } from "./model.ts";

const NOT_UTF8 = "has a character that is not UTF-8. Save the file as UTF-8";
const ABSENT: YamlNode = { kind: "nothing", line: 0 };

/**
 * One place in a config file, read as loosely as rr's loader, Viper, reads it. A value that is absent gives nothing.
 * So does a bad one, after noting its fault, so that one pass finds them all.
 */
export class ConfigValue {
  constructor(readonly file: ConfigFile, readonly node: YamlNode, readonly name: string, readonly line = node.line) {}

  static rootOf(file: ConfigFile): ConfigValue {
    return new ConfigValue(file, file.root, "");
  }

  get given(): boolean {
    return this.node.kind !== "nothing";
  }

  /** Whether the key is in the file, even with no value: to YAML, `dir: ~` has none. */
  get written(): boolean {
    return this.node !== ABSENT;
  }

  get place(): string {
    return this.file.place(this.line);
  }

  /** `message` follows the value's name, as in "is empty". */
  fault(message: string): undefined {
    return void this.file.fault(this.line, `${this.name || "the file"} ${message}`);
  }

  warn(message: string): undefined {
    return void this.file.warn(this.line, `${this.name || "the file"} ${message}`);
  }

  /** Keys match in any letter case, and `lock.dir: x` is `lock: {dir: x}`. */
  fields<const Key extends string>(keys: readonly Key[]): Record<Key, ConfigValue> {
    const found = new Map<string, YamlPair>();
    const nested = new Map<string, YamlPair[]>();
    const isKey = (word: string): boolean => keys.some((key) => key === word);
    for (const pair of this.#distinct((key) => key.toLowerCase())) {
      const [head, ...rest] = pair.key.split(".");
      const key = head.toLowerCase();
      if (!isKey(key)) {
        const guess = pair.key.length < 40 && nearest(pair.key, keys);
        if (guess) this.#child(pair).warn(`is not a key, so it is ignored. Did you mean ${guess}?`);
      } else if (rest.length === 0) found.set(key, pair);
      else nested.set(key, [...nested.get(key) ?? [], { ...pair, key: rest.join(".") }]);
    }
    for (const [key, dotted] of nested) {
      const own = found.get(key);
      const line = own?.line ?? dotted[0].line;
      const pairs = [...own ? this.#child(own).#pairs() : [], ...dotted];
      found.set(key, { key, line, value: { kind: "mapping", line, pairs } });
    }
    const absent = { line: this.line, value: ABSENT };
    return Object.fromEntries(keys.map((key) => [key, this.#child({ ...found.get(key) ?? absent, key })])) as Record<
      Key,
      ConfigValue
    >;
  }

  /** A mapping whose keys the user chose, by those keys in lower case. */
  named(): Map<string, ConfigValue> {
    return new Map(this.#distinct(foldName).map((pair) => [foldName(pair.key), this.#child(pair)]));
  }

  env(): Env {
    return Object.fromEntries(
      this.#distinct((key) => key).map((pair) => {
        const value = this.#child(pair);
        if (!/^[A-Za-z_]\w*$/.test(pair.key)) value.fault("is not a variable's name: use letters, digits and _");
        return [pair.key, value.text() ?? ""];
      }),
    );
  }

  /** One value stands for a list of one. Empty items are dropped. */
  items(): ConfigValue[] {
    const { node } = this;
    const items = node.kind === "list" ? node.items.map((item) => new ConfigValue(this.file, item, this.name)) : [this];
    return items.filter(({ node }) => node.kind !== "nothing" && !(node.kind === "text" && node.text.trim() === ""));
  }

  /** As `items`, but one string is cut at its commas. */
  words(): ConfigValue[] {
    if (this.node.kind !== "text") return this.items();
    const items = cutAtCommas(this.node.text).map((text): YamlNode => ({ kind: "text", line: this.line, text }));
    return new ConfigValue(this.file, { kind: "list", line: this.line, items }, this.name).items();
  }

  /** A list of names or patterns. */
  list(): string[] | undefined {
    return this.given ? this.words().flatMap((item) => item.text() ?? []) : undefined;
  }

  /** A list of commands or flags, in which a comma is only text. */
  commands(): string[] {
    return this.items().flatMap((item) => item.text() ?? []);
  }

  text(): string | undefined {
    const { node } = this;
    if (node.kind === "nothing") return undefined;
    if (node.kind !== "text") return this.fault(`must be text, not a ${node.kind}. If it is text, put it in quotes`);
    if (node.text.includes("\ufffd")) return this.fault(NOT_UTF8);
    return node.text.includes("\0") ? this.fault("has a NUL character") : node.text;
  }

  /** Text that is not blank. */
  filled(): string | undefined {
    const text = this.text();
    return text?.trim() ? text : undefined;
  }

  bool(): boolean | undefined {
    const text = this.filled()?.trim();
    if (text === undefined) return undefined;
    if (/^(t|true|y|yes|on)$/i.test(text)) return true;
    if (/^(f|false|n|no|off)$/i.test(text)) return false;
    return /^-?\d+$/.test(text) ? Number(text) !== 0 : this.fault(`must be true or false, not "${text}"`);
  }

  wholeNumber(most = Number.MAX_SAFE_INTEGER): number | undefined {
    const text = this.filled()?.trim();
    if (text === undefined) return undefined;
    const number = Math.trunc(Number(text.replace(/(?<=\d)_(?=\d)/g, "")));
    if (number >= 0 && number <= most) return number;
    const range = most === Number.MAX_SAFE_INTEGER ? "0 or more" : `from 0 to ${most}`;
    return this.fault(`must be a whole number, ${range}, not "${text}"`);
  }

  /** To rr, a negative limit is none, as 0 is. */
  limit(): number | undefined {
    return this.node.kind === "text" && /^-\d+$/.test(this.node.text.trim()) ? 0 : this.wholeNumber();
  }

  choice<const T extends string>(choices: readonly T[], otherwise: "fault" | "warn" = "fault"): T | undefined {
    const text = this.filled()?.trim();
    if (text === undefined) return undefined;
    return choices.find((known) => known === text.toLowerCase()) ??
      this[otherwise](`must be one of ${choices.join(", ")}, not "${text}"`);
  }

  /** In milliseconds. */
  duration(): number | undefined {
    const text = this.filled()?.trim();
    if (text === undefined) return undefined;
    if (/^\d{1,19}(\.\d+)?$/.test(text) && Number(text) > 0) {
      // To rr a bare number is nanoseconds, which nobody means by a small one.
      if (Number(text) >= 1e6) return Number(text) / 1e6;
      this.warn(`has no unit, so it is read as ${text}s. rr would read it as nanoseconds`);
      return Number(text) * 1000;
    }
    const milliseconds = parseGoDuration(text);
    if (milliseconds === undefined) return this.fault(`must be a duration such as 90s, 5m or 1h30m, not "${text}"`);
    return milliseconds < 0 ? this.fault("cannot be negative") : milliseconds;
  }

  #child({ key, line, value }: YamlPair): ConfigValue {
    return new ConfigValue(this.file, value, this.name ? `${this.name}.${key}` : key, line);
  }

  /** A list of mappings is their sum. */
  #pairs(): readonly YamlPair[] {
    const { node } = this;
    if (node.kind === "nothing") return [];
    const parts = node.kind === "list" ? node.items : [node];
    if (parts.every((part) => part.kind === "mapping")) return parts.flatMap((part) => part.pairs);
    return this.fault(`must hold lines of "key: value", not ${node.kind === "list" ? "a list" : "text"}`) ?? [];
  }

  #distinct(fold: (key: string) => string): YamlPair[] {
    const seen = new Map<string, YamlPair>();
    for (const pair of this.#pairs()) {
      const first = seen.get(fold(pair.key));
      if (pair.key.includes("\ufffd")) this.#child(pair).fault(NOT_UTF8);
      if (first) this.#child(pair).fault(`is already given on line ${first.line}`);
      else seen.set(fold(pair.key), pair);
    }
    return [...seen.values()];
  }
}

/** The items of a list that is written as one string. A comma in a range's brackets stays. */
export function cutAtCommas(text: string): string[] {
  return text.split(/,(?![^[\]]*\])/).map((part) => part.trim()).filter((part) => part !== "");
}

/** The one spelling of a host's or a task's name. */
export function foldName(name: string): string {
  return name.trim().normalize().toLowerCase();
}

/** The end of a message about a name that is not among `known`. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const guess = name.length < 100 && nearest(name, known);
  return guess ? `. Did you mean ${guess}?` : "";
}
