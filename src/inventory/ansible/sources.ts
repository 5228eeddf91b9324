import { extname, join } from "node:path";
import { AstuError } from "../../base/error.ts";
import { isProgram, isVault, readAnsibleFile, sourceNamesIn, statIfThere } from "./files.ts";
import type { Groups } from "./groups.ts";
import { readIni } from "./ini.ts";
import { isListing, jsonObject, readListing } from "./listing.ts";
import { faultAt } from "./place.ts";
import { readYaml } from "./yaml.ts";
import { YAML_EXTENSIONS } from "./vars_folder.ts";

/** What a file turned out to be. `only` says why nothing but Ansible can read it. */
export type SourceKind = "static" | "listing" | { readonly only: string };

/** Adds what a file declares, or every file in and below a folder. */
export function readInventorySource(path: string, groups: Groups, ignores: (name: string) => boolean): SourceKind {
  const files = filesOf(path, ignores);
  const program = files.find(isProgram);
  if (program !== undefined) {
    throw new AstuError("CONFIG_INVALID", `${program} is a program, and astu runs one only where you name it`, {
      suggestion:
        `To run it, pass -T ansible:${program}. To have Ansible run it, pipe 'ansible-inventory --list' to -f -.`,
    });
  }
  for (const file of files) {
    const kind = readInventoryText(readAnsibleFile(file), file, groups);
    if (file === path || typeof kind === "object") return kind;
  }
  return "static";
}

export function readInventoryText(text: string, path: string, groups: Groups): SourceKind {
  if (isVault(text)) return { only: `${path} is encrypted with Ansible's vault` };
  if (extname(path) === ".toml") return { only: `${path} is TOML` };
  const object = jsonObject(text);
  if (object && isListing(object)) {
    readListing(object, path, groups);
    return "listing";
  }
  if (!object && /^\s*\{[^]*"_meta"/.test(text)) {
    throw faultAt(
      { file: path, line: 0 },
      "it is not valid JSON",
      "Check that it was saved whole, with nothing added.",
    );
  }
  if (!isYaml(text, path)) readIni(text, path, groups);
  else if (!readYaml(text, path, groups)) return { only: `${path} configures an inventory plugin` };
  return "static";
}

function filesOf(path: string, ignores: (name: string) => boolean): string[] {
  if (!statIfThere(path)?.isDirectory) return [path];
  return sourceNamesIn(path).filter((name) => !ignores(name)).flatMap((name) => filesOf(join(path, name), ignores));
}

/** No INI inventory can start with a document marker, a brace, or a word that ends in a colon, and no YAML one with a section. */
function isYaml(text: string, path: string): boolean {
  const first = /^[ \t]*([^\s#].*)/m.exec(text)?.[1] ?? "";
  if (YAML_EXTENSIONS.includes(extname(path))) return !/^\[[^\s\]]+\]\s*(?:#.*)?$/.test(first.trim());
  return /^(?:---|%YAML|\{|[^\s;]+[ \t]*:(?:\s|$))/.test(first);
}
