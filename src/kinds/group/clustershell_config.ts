import { dirname, resolve } from "node:path";
import { AstuError } from "../../base/error.ts";
import { exists, ifReadable } from "../../base/files.ts";
import { type ConfigValues, readConfigFile } from "../../inventory/ansible/config_file.ts";
import { faultAt } from "../../inventory/ansible/place.ts";
import { splitIniWords } from "../../inventory/ansible/split_words.ts";
import type { YamlNode } from "../../inventory/yaml/node.ts";
import { parsePlainYaml } from "../../inventory/yaml/plain.ts";
import { readSourceFile } from "../../resolvers/sources/read_source_file.ts";
import { printable } from "../../targets/invalid_target.ts";

/** A source of ClusterShell's: a YAML file's table of groups, or commands that run in `folder`. */
export type ConfiguredSource =
  | { readonly groups: ReadonlyMap<string, string> }
  | { readonly folder: string; readonly map: string; readonly all?: string; readonly list?: string };

export interface ClusterShellConfig {
  readonly sources: ReadonlyMap<string, ConfiguredSource>;
  readonly defaultSource?: string;
}

/** A `;` after a value is part of it, and commands are full of them. */
const COMMENT = /^\s*[#;].*/s;

/** Reads every groups.conf that ClusterShell would, later ones over earlier, and the folders that they name. */
export async function readClusterShellConfig(env: Readonly<Record<string, string>>): Promise<ClusterShellConfig> {
  const { HOME, XDG_CONFIG_HOME = HOME && `${HOME}/.config`, CLUSTERSHELL_CFGDIR } = env;
  const files = [
    "/etc/clustershell",
    HOME && `${HOME}/.local/etc/clustershell`,
    XDG_CONFIG_HOME && `${XDG_CONFIG_HOME}/clustershell`,
    CLUSTERSHELL_CFGDIR,
  ].flatMap((folder) => folder ? resolve(folder, "groups.conf") : []).filter(exists);
  const sources = new Map<string, ConfiguredSource>();
  if (files.length === 0) return { sources };
  const home = dirname(files.at(-1)!);
  const main = new Map(files.flatMap((file) => [...readConfigFile(file, COMMENT)]));

  const filesIn = (key: string, ending: string): string[] => {
    const words = splitIniWords(main.get(`Main.${key}`)?.text ?? "", { comments: false }) ?? [];
    return [...new Set(words.map((word) => resolve(fillIn(word, { CFGDIR: home }))))].flatMap((folder) =>
      (ifReadable(() => Array.from(Deno.readDirSync(folder), ({ name }) => name)) ?? [])
        .filter((name) => name.endsWith(ending) && !name.startsWith(".")).sort().map((name) => `${folder}/${name}`)
      // A site keeps some sources for root alone.
    ).filter((file) => ifReadable(() => Deno.openSync(file).close() ?? true));
  };
  const found: [string, ConfiguredSource][] = [];
  for (const file of filesIn(main.has("Main.groupsdir") ? "groupsdir" : "confdir", ".conf")) {
    found.push(...commandSources(readConfigFile(file, COMMENT), dirname(file)));
  }
  for (const file of filesIn("autodir", ".yaml")) found.push(...await yamlSources(file));
  for (const [name, source] of [...found, ...commandSources(main, home)]) {
    if (sources.has(name)) throw invalid(`ClusterShell's group source ${name} is defined twice`, home);
    sources.set(name, source);
  }
  const defaultSource = main.get("Main.default")?.text || sources.keys().next().value;
  if (defaultSource === undefined || sources.has(defaultSource)) return { sources, defaultSource };
  throw invalid(`ClusterShell's default group source, ${defaultSource}, is not defined`, home);
}

/** As Python's `Template.safe_substitute`. */
export function fillIn(template: string, values: Readonly<Record<string, string>>): string {
  return template.replace(/\$(?:\$|(\w+)|\{(\w+)\})/g, (whole, bare, braced) => {
    if (whole === "$$") return "$";
    return Object.hasOwn(values, bare ?? braced) ? values[bare ?? braced] : whole;
  });
}

function invalid(message: string, folder: string): AstuError {
  return new AstuError("CONFIG_INVALID", printable(message), {
    suggestion: `Check the files in ${printable(folder)}.`,
  });
}

function commandSources(values: ConfigValues, folder: string): [string, ConfiguredSource][] {
  const sections = new Set(Array.from(values.keys(), (key) => key.slice(0, key.lastIndexOf("."))));
  return [...sections].filter((section) => section !== "Main" && section !== "DEFAULT").flatMap((section) => {
    const [map, all, list] = ["map", "all", "list"]
      .map((key) => (values.get(`${section}.${key}`) ?? values.get(`DEFAULT.${key}`))?.text || undefined);
    if (map === undefined) throw invalid(`ClusterShell's group source ${section} has no map command`, folder);
    return section.split(",").map((name): [string, ConfiguredSource] => [name, { folder, map, all, list }]);
  });
}

async function yamlSources(file: string): Promise<[string, ConfiguredSource][]> {
  const text = readSourceFile(file, "Check autodir in ClusterShell's groups.conf.");
  const refuse = (line: number, problem: string) =>
    faultAt({ file, line }, problem, "Write each source's name, and under it lines such as: web: 'web[01-40]'");
  let root = parsePlainYaml(text);
  if (!root) {
    const full = (await import("../../inventory/yaml/full.ts")).parseFullYaml(text, file);
    if (full.faults.length > 0) throw refuse(full.faults[0].line, full.faults[0].message);
    root = full.root;
  }
  const pairsOf = (node: YamlNode) => {
    if (node.kind === "mapping") return node.pairs;
    throw refuse(node.line, "this is not a mapping of names");
  };
  const nodesOf = (node: YamlNode): string => {
    if (node.kind === "mapping") throw refuse(node.line, "a group holds a mapping, where its nodes should be");
    return node.kind === "list" ? node.items.map(nodesOf).join() : node.kind === "text" ? node.text : "";
  };
  return pairsOf(root).map(({ key, value }) => [key, {
    groups: new Map(pairsOf(value).map((pair) => [pair.key, nodesOf(pair.value)])),
  }]);
}
