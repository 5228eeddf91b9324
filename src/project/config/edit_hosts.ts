import { AstuError } from "../../base/error.ts";
import { rewriteFile } from "../../inventory/rewrite.ts";
import { type SplicedField, yamlText } from "../../inventory/splice.ts";
import type { YamlNode } from "../../inventory/yaml/node.ts";
import { ConfigFile, refuseFaults } from "./config_file.ts";
import { exists } from "../../base/files.ts";
import { withHost, withoutHost } from "./splice_hosts.ts";
import { didYouMean, foldName } from "./value.ts";

export interface NewProjectHost {
  readonly name: string;
  readonly ssh: readonly string[];
  /** With its variables as they were typed. */
  readonly dir: string;
  readonly tags: readonly string[];
  readonly require: readonly string[];
  readonly setupCommands: readonly string[];
}

/** A file as its hosts and all the rest, each as text that is equal when the meaning is. */
interface Content {
  readonly hosts: readonly (readonly [name: string, definition: string])[];
  readonly rest: string;
}

/** Adds a host to the global file, which is made if need be. */
export async function addProjectHost(path: string, host: NewProjectHost): Promise<void> {
  const name = foldName(host.name);
  await rewriteFile(path, async (old) => {
    const text = old === "" ? "version: 1\n" : old;
    const before = await contentOf(text, path);
    if (before.hosts.some(([known]) => known === name)) {
      throw new AstuError("CONFIG_INVALID", `${path} already has a host named "${name}"`, {
        suggestion: "Choose another name, or take that host out first with 'astu project host remove'.",
      });
    }
    const edited = withHost(text, name, fieldsOf(host));
    const [added] = (await contentOf(withHost("", name, fieldsOf(host)), path)).hosts;
    return await checked(edited, path, { ...before, hosts: [...before.hosts, added] });
  }, "the file");
}

/** Removes all of these hosts or none. Faults in a host's keys are no obstacle, so that a bad host can be removed. */
export async function removeProjectHosts(path: string, typed: readonly string[]): Promise<string[]> {
  const names = [...new Set(typed.map(foldName))];
  const unknown = (name: string, known: readonly string[]): AstuError =>
    new AstuError("HOST_NOT_FOUND", `${path} has no host "${name}"`, {
      suggestion: `Nothing was removed${didYouMean(name, known) || ". 'astu project host list' lists the hosts."}`,
    });
  if (!exists(path)) throw unknown(names[0], []);
  await rewriteFile(path, async (text) => {
    const before = await contentOf(text, path);
    const known = before.hosts.map(([name]) => name);
    for (const name of names) if (!known.includes(name)) throw unknown(name, known);
    const hosts = before.hosts.filter(([name]) => !names.includes(name));
    return await checked(names.reduce(withoutHost, text), path, { ...before, hosts });
  }, "the file");
  return names;
}

export function yamlList(items: readonly string[]): string {
  return `[${items.map(yamlText).join(", ")}]`;
}

function fieldsOf({ ssh, dir, tags, require, setupCommands }: NewProjectHost): SplicedField[] {
  const lists = Object.entries({ tags, require, setup_commands: setupCommands }).filter(([, { length }]) => length > 0);
  return [
    ["ssh", yamlList(ssh)],
    ["dir", yamlText(dir)],
    ...lists.map(([key, items]): SplicedField => [key, yamlList(items)]),
  ];
}

async function contentOf(text: string, path: string): Promise<Content> {
  const file = await ConfigFile.parse(text, path);
  if (file.root.kind === "text" || file.root.kind === "list") file.fault(1, `the file must hold lines of "key: value"`);
  refuseFaults([file]);
  const meaning = (value: unknown): string => JSON.stringify(value, (key, part) => key === "line" ? undefined : part);
  const pairsOf = (node?: YamlNode) => node?.kind === "mapping" ? node.pairs : [];
  const hosts = pairsOf(file.root).find(({ key }) => foldName(key) === "hosts");
  return {
    hosts: pairsOf(hosts?.value).map(({ key, value }) => [foldName(key), meaning(value)]),
    rest: meaning(pairsOf(file.root).filter((pair) => pair !== hosts)),
  };
}

/** An edit is made to the text, so it is read back before it is trusted. */
async function checked(edited: string, path: string, wanted: Content): Promise<string> {
  const found = await contentOf(edited, path).catch(() => undefined);
  if (JSON.stringify(found) === JSON.stringify(wanted)) return edited;
  throw new AstuError("CONFIG_INVALID", `cannot make that change to ${path} without changing the rest of it`, {
    suggestion: "It may use a YAML anchor (&name), or an unusual layout. The file is as it was: edit it by hand.",
  });
}
