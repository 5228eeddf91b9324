import { join, resolve } from "node:path";
import { readKubeFile } from "./read_file.ts";
import { Section } from "./section.ts";

/** Several kubeconfig files as one. An entry is read further only when it is used, as kubectl does it. */
export interface MergedKubeconfig {
  /** Where files were looked for, and which of them exist. */
  readonly sought: readonly string[];
  readonly found: string[];
  readonly clusters: Map<string, Section>;
  readonly users: Map<string, Section>;
  readonly contexts: Map<string, Section>;
  /** The top of the file that sets the current context. */
  current?: Section;
}

/** The first file to give a name, or a current context, gives all of it. */
export function mergeFiles(env: Readonly<Record<string, string>>): MergedKubeconfig {
  const listed = env.KUBECONFIG?.split(":").filter(Boolean) ?? [];
  const paths = env.KUBECONFIG || !env.HOME ? listed : [join(env.HOME, ".kube", "config")];
  const sought = [...new Set(paths.map((path) => resolve(path)))];
  const merged: MergedKubeconfig = { sought, found: [], clusters: new Map(), users: new Map(), contexts: new Map() };
  for (const file of sought) {
    const text = readKubeFile(file, "the kubeconfig");
    if (text === undefined) continue;
    const top = Section.parse(text, file);
    if ((top.text("kind") ?? "Config") !== "Config") {
      throw top.fault('its "kind" is not Config', "kind", 'A kubeconfig has exactly "Config" there.');
    }
    merged.found.push(file);
    addEntries(merged.clusters, top, "cluster");
    addEntries(merged.users, top, "user");
    addEntries(merged.contexts, top, "context");
    if (top.text("current-context")) merged.current ??= top;
  }
  return merged;
}

function addEntries(known: Map<string, Section>, top: Section, kind: string): void {
  const inFile = new Set<string>();
  for (const entry of top.sections(`${kind}s`)) {
    const name = entry.text("name");
    if (!name) continue;
    if (inFile.has(name)) throw entry.fault(`a second ${kind} is named "${name}"`, "name", "Rename or remove one.");
    inFile.add(name);
    if (!known.has(name)) known.set(name, entry.section(kind));
  }
}
