import { dirname, resolve } from "node:path";
import { fromHome } from "../../base/absolute_path.ts";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason, toAstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import type { YamlNode, YamlPair } from "../../inventory/yaml/node.ts";
import { parsePlainYaml } from "../../inventory/yaml/plain.ts";
import type { ValueSource } from "../arguments.ts";
import type { Flag } from "../flag.ts";
import { NEVER_SETTINGS, PREFERENCES } from "./preferences.ts";

/** A flag's values in the settings file, as they would be typed. With none, a profile has taken it back. */
export interface FileSetting {
  readonly flag: Flag;
  readonly texts: readonly string[];
  readonly source: ValueSource;
}

/** The file's own settings under those of a profile. Every profile is checked, so that a slip shows before it counts. */
export async function readSettings(file: string, profile: string | undefined, home = "~"): Promise<FileSetting[]> {
  const reader = new SettingsReader(file, home);
  const top = reader.pairsOf(await parse(file), "the file");
  const holder = top.find(({ key }) => keyName(key) === "profiles");
  const common = reader.settingsIn(top.filter((pair) => pair !== holder));
  const profiles = new Map(
    reader.pairsOf(holder?.value, "profiles", String)
      .map(({ key, value }) => [key, reader.settingsIn(reader.pairsOf(value, `the profile ${key}`), key)]),
  );
  const own = profile === undefined ? [] : profiles.get(profile);
  if (!own) {
    throw new AstuError("CONFIG_INVALID", `${file} has no profile ${profile}`, {
      suggestion: profiles.size > 0 ? `It has ${[...profiles.keys()].join(", ")}.` : "Add it under profiles:.",
    });
  }
  const isReplaced = ({ flag }: FileSetting): boolean =>
    own.some((other) => other.flag === flag || flag.settingYieldsTo?.includes(other.flag.long));
  return [...common.filter((setting) => !isReplaced(setting)), ...own];
}

async function parse(file: string): Promise<YamlNode> {
  let text: string;
  try {
    text = decodeText(Deno.readFileSync(file));
  } catch (cause) {
    throw new AstuError("CONFIG_NOT_FOUND", `cannot read the settings file ${file}: ${systemReason(cause)}`, {
      suggestion: "Check the path. ASTU_CONFIG=none reads no settings.",
    });
  }
  const plain = parsePlainYaml(text);
  if (plain) return plain;
  const { root, faults: [fault] } = (await import("../../inventory/yaml/full.ts")).parseFullYaml(text, file);
  if (fault) throw faultAt(file, fault.line, fault.message, "Mend that line.");
  return root;
}

function keyName(key: string): string {
  return key.toLowerCase().replace(/^--/, "").replaceAll("_", "-");
}

function faultAt(file: string, line: number, message: string, suggestion?: string): AstuError {
  return new AstuError("CONFIG_INVALID", `${file}, line ${line}: ${message}`, { suggestion, details: { file, line } });
}

class SettingsReader {
  readonly #file: string;
  readonly #home: string;

  constructor(file: string, home: string) {
    this.#file = file;
    this.#home = home;
  }

  pairsOf(node: YamlNode | undefined, what: string, nameOf: (key: string) => string = keyName): readonly YamlPair[] {
    if (!node || node.kind === "nothing") return [];
    if (node.kind !== "mapping") {
      throw faultAt(this.#file, node.line, `${what} is not a list of KEY: VALUE`, "Write it as in 'timeout: 1m'.");
    }
    const again = node.pairs.find((pair, at) =>
      node.pairs.findIndex(({ key }) => nameOf(key) === nameOf(pair.key)) < at
    );
    if (again) throw faultAt(this.#file, again.line, `${again.key} is given twice`, "Keep one.");
    return node.pairs;
  }

  settingsIn(pairs: readonly YamlPair[], profile?: string): FileSetting[] {
    return pairs.map(({ key, line, value }) => {
      const flag = this.#flagOf(keyName(key), line);
      const items = value.kind === "list" && (flag.place?.isList || flag.long === "allow-net") ? value.items : [value];
      const texts = items.flatMap((item) => this.#textsOf(flag, item, line));
      return { flag, texts, source: { file: this.#file, line, profile } };
    });
  }

  #flagOf(name: string, line: number): Flag {
    const flag = PREFERENCES.find(({ long }) => long === name);
    if (flag) return flag;
    if (NEVER_SETTINGS.has(name)) {
      const why = "The file holds only preferences: it cannot name targets, confirm a plan, or say what a job does.";
      throw faultAt(this.#file, line, `${name} cannot be a setting`, why);
    }
    const guess = nearest(name, [...PREFERENCES.map(({ long }) => long), "profiles"]);
    const advice = `${guess ? `Did you mean ${guess}? ` : ""}'ASTU_CONFIG=none astu config' lists them.`;
    throw faultAt(this.#file, line, `"${name}" is not a setting`, advice);
  }

  #textsOf(flag: Flag, node: YamlNode, line: number): string[] {
    if (node.kind === "nothing") return [];
    if (node.kind !== "text") throw faultAt(this.#file, line, `${flag.long} takes one value`, "Write it on that line.");
    if (!flag.value) {
      if (/^(true|yes|on)$/i.test(node.text)) return [""];
      if (/^(false|no|off)$/i.test(node.text)) return [];
      throw faultAt(this.#file, line, `${flag.long} is neither true nor false`, "Write one of those.");
    }
    const isPath = flag.setting === "path" && node.text !== "none" && node.text !== "";
    const text = isPath ? resolve(dirname(this.#file), fromHome(node.text, this.#home)) : node.text;
    try {
      flag.parse(text);
    } catch (error) {
      const { message, suggestion } = toAstuError(error);
      throw faultAt(this.#file, node.line, `${flag.long}: ${message}`, suggestion);
    }
    return [text];
  }
}
