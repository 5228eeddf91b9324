import { extname, join } from "node:path";
import { isVault, readAnsibleFile, sourceNamesIn, statIfThere } from "./files.ts";
import type { AnsibleVariables } from "./variables.ts";
import { parseTree } from "./yaml_tree.ts";
import { variablesOf } from "./yaml_variables.ts";

export const YAML_EXTENSIONS: readonly string[] = [".yml", ".yaml", ".json"];
const EXTENSIONS = ["", ...YAML_EXTENSIONS];

/** One source of variables. A file that is encrypted as a whole shows not even their names. */
export type Layer = AnsibleVariables | { readonly vaultFile: string };

/** A `group_vars` or `host_vars` folder. It reads only what is asked for, so another host's files cannot fail. */
export class VarsFolder {
  readonly #path: string;
  /** Spares four look-ups for each host without files. In lower case, as the file system may ignore case. */
  readonly #names: ReadonlySet<string>;
  readonly #read = new Map<string, Layer[]>();

  constructor(path: string) {
    this.#path = path;
    this.#names = new Set(statIfThere(path)?.isDirectory ? sourceNamesIn(path).map((name) => name.toLowerCase()) : []);
  }

  get isEmpty(): boolean {
    return this.#names.size === 0;
  }

  /** The weakest first. Of `web`, `web.yml`, `web.yaml` and `web.json`, only the first that exists counts. */
  layersOf(name: string): Layer[] {
    let layers = this.#read.get(name);
    if (!layers) {
      const path = EXTENSIONS.map((extension) => name + extension)
        .filter((entry) => this.#names.has(entry.split("/")[0].toLowerCase()))
        .map((entry) => join(this.#path, entry))
        .find(statIfThere);
      const files = path === undefined ? [] : statIfThere(path)?.isDirectory ? filesBelow(path) : [path];
      this.#read.set(name, layers = files.map(readLayer));
    }
    return layers;
  }
}

function filesBelow(folder: string): string[] {
  return sourceNamesIn(folder).filter((name) => !name.startsWith(".") && !name.endsWith("~")).flatMap((name) => {
    const path = join(folder, name);
    const info = statIfThere(path);
    if (info?.isDirectory) return extname(name) === "" ? filesBelow(path) : [];
    return info?.isFile && EXTENSIONS.includes(extname(name)) ? [path] : [];
  });
}

function readLayer(file: string): Layer {
  const text = readAnsibleFile(file);
  return isVault(text) ? { vaultFile: file } : variablesOf(parseTree(text, file), file);
}
