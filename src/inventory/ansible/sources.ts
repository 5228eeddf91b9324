import { extname, join } from "node:path";
import { AstuError } from "../../base/error.ts";
import { isVault, readAnsibleFile, sourceNamesIn, statIfThere } from "./files.ts";
import type { Groups } from "./groups.ts";
import { readIni } from "./ini.ts";
import { readYaml, SAVE_IT } from "./yaml.ts";
import { YAML_EXTENSIONS } from "./vars_folder.ts";

/** Adds what a file declares, or every file in and below a folder. */
export function readInventorySource(path: string, groups: Groups, ignores: (name: string) => boolean): void {
  const info = statIfThere(path);
  if (info?.isDirectory) {
    for (const name of sourceNamesIn(path)) if (!ignores(name)) readInventorySource(join(path, name), groups, ignores);
    return;
  }
  const text = readAnsibleFile(path);
  const refuse = (what: string) => new AstuError("CONFIG_INVALID", `${path} is ${what}`, { suggestion: SAVE_IT });
  // Some file systems mark every file as executable, and Ansible reads as text those that it fails to run.
  const executable = ((info?.mode ?? 0) & 0o111) !== 0;
  if (executable && (text.startsWith("#!") || text.includes("\0"))) throw refuse("a program, which astu does not run");
  if (isVault(text)) throw refuse("encrypted with Ansible's vault, which astu does not open");
  if (extname(path) === ".toml") throw refuse("TOML, and astu reads only Ansible's INI and YAML");
  const read = YAML_EXTENSIONS.includes(extname(path)) || startsAsYaml(text) ? readYaml : readIni;
  read(text, path, groups);
}

/** No INI inventory can start with a document marker, a brace, or a word that ends in a colon. */
function startsAsYaml(text: string): boolean {
  const first = /^[ \t]*([^\s#].*)/m.exec(text)?.[1] ?? "";
  return /^(?:---|%YAML|\{|[^\s;]+[ \t]*:(?:\s|$))/.test(first);
}
