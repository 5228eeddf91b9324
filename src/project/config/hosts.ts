import { AstuError } from "../../base/error.ts";
import { parseExpressions } from "../../targets/expression.ts";
import { holdsPassword } from "../../targets/parse_term.ts";
import type { ProjectHost } from "./model.ts";
import { DEFAULT_DIR, dirFault } from "./remote_dir.ts";
import { type ConfigValue, didYouMean, foldName } from "./value.ts";
import type { Variables } from "./variables.ts";

const HOST_KEYS = ["ssh", "dir", "tags", "setup_commands", "require", "env", "shell"] as const;

/** Reads a mapping of names to hosts. Each needs a `dir`, unless there is a `defaultDir`. */
export function readHosts(mapping: ConfigValue, variables: Variables, defaultDir?: () => string): ProjectHost[] {
  return Array.from(mapping.named(), ([name, value]): ProjectHost => {
    const fields = value.fields(HOST_KEYS);
    const ssh = readAliases(fields.ssh);
    const shell = fields.shell.filled()?.trim();
    if (shell && !/\s-\S*$/.test(shell)) fields.shell.fault(`must end with a flag, as in "bash -l -c"`);
    return {
      name,
      kind: "aliases",
      ssh,
      dir: defaultDir && !fields.dir.written ? defaultDir() : readDir(fields.dir, ssh, variables),
      tags: fields.tags.list() ?? [],
      env: fields.env.env(),
      setupCommands: fields.setup_commands.commands(),
      require: fields.require.list() ?? [],
      shell,
      place: value.place,
    };
  });
}

/** rr goes on to the next alias after one that cannot work, so that is a fault only if none is left. */
function readAliases(list: ConfigValue): string[] {
  const items = list.words().map((item) => {
    const alias = item.text()?.trim() ?? "";
    return { item, alias, fault: aliasFault(alias) };
  });
  if (items.length === 0) list.fault("is missing: list the addresses or SSH aliases to try");
  const usable = items.filter(({ fault }) => !fault).map(({ alias }) => alias);
  for (const { item, alias, fault } of items) {
    if (!fault) continue;
    if (usable.length === 0 || holdsPassword(alias) || alias.includes("${")) item.fault(fault);
    else item.warn(`${fault}, so it is skipped`);
  }
  return usable;
}

/** Why this cannot be an item of `ssh`. */
export function aliasFault(alias: string): string | undefined {
  if (holdsPassword(alias)) return "holds a password. Take it out, and log in with a key";
  if (alias.includes("${")) return `has a variable in "${alias}", and variables are expanded only in dir`;
  return /^[-@]|@$|[\s\p{Cc}]/u.test(alias) ? `has "${alias}", which is not a host, user@host or SSH alias` : undefined;
}

export function readDir(value: ConfigValue, aliases: readonly string[], variables: Variables): string {
  const dir = value.given ? value.text() : "";
  if (dir === undefined) return "";
  const fault = dirFault(dir, aliases, variables);
  const bare = /\$(PROJECT|USER|HOME|BRANCH)\b/.exec(dir)?.[1];
  if (fault) value.fault(value.written ? fault : `is missing. Give the project a folder, such as ${DEFAULT_DIR}`);
  else if (bare) value.warn(`has $${bare}, which is not expanded without braces. Did you mean \${${bare}}?`);
  return variables.expand(dir).trim();
}

/** The hosts that a project file can name: those that are defined and, where `targetDir` is given, any target. */
export class HostNames {
  readonly #hosts: Map<string, ProjectHost>;
  readonly #defined: readonly string[];
  readonly #targetDir?: (target: string) => string;

  /** Of two hosts with one name, the later wins. */
  constructor(defined: readonly ProjectHost[], targetDir?: (target: string) => string) {
    this.#hosts = new Map(defined.map((host) => [host.name, host]));
    this.#defined = [...this.#hosts.keys()];
    this.#targetDir = targetDir;
  }

  get all(): ProjectHost[] {
    return [...this.#hosts.values()].sort((a, b) => a.name < b.name ? -1 : 1);
  }

  find(name: string): ProjectHost | undefined {
    return this.#hosts.get(name) ?? this.#hosts.get(foldName(name));
  }

  /** The hosts of a list, in its order. */
  read(list: ConfigValue): ProjectHost[] {
    const hosts = new Set<ProjectHost>();
    for (const item of this.#targetDir ? list.items().flatMap((item) => this.#parts(item)) : list.words()) {
      const name = item.text()?.trim();
      const host = name === undefined ? undefined : this.find(name) ?? this.#target(name, item);
      if (host && hosts.has(host)) item.fault(`names "${name}" twice`);
      if (host) hosts.add(host);
    }
    return [...hosts];
  }

  /** A task's hosts, by name. In rr's file, a host that only a teammate has must not stop every other task. */
  allowed(list: ConfigValue): string[] {
    if (this.#targetDir) return this.read(list).map(({ name }) => name);
    return list.words().flatMap((item) => {
      const name = item.text();
      if (name === undefined) return [];
      if (!this.find(name)) item.warn(`names "${name}", which is not a host${didYouMean(name, this.#defined)}`);
      return foldName(name);
    });
  }

  /** In "mini,me@web", mini is the defined host, and not whichever machine has that name. */
  #parts(item: ConfigValue): ConfigValue[] {
    // Cutting "a,b!c" at its comma would change which targets it leaves out, and a selector has commas of its own.
    if (item.node.kind !== "text" || /[!&^?]/.test(item.node.text) || holdsPassword(item.node.text)) return [item];
    const words = item.words();
    return words.some(({ node }) => node.kind === "text" && this.find(node.text)) ? words : [item];
  }

  #target(name: string, item: ConfigValue): ProjectHost | undefined {
    if (holdsPassword(name) || name.includes("${")) return item.fault(aliasFault(name)!);
    const guess = didYouMean(name, this.#defined);
    if (!this.#targetDir) {
      return item.fault(
        /[@/:[]/.test(name)
          ? `has the target "${name}", and rr's file takes only the names of hosts. Rename the file to .astu.yaml`
          : `names "${name}", which is not a host in ~/.rr/config.yaml${guess || ". Add it: astu project host add"}`,
      );
    }
    try {
      if (parseExpressions(name).length === 0) return item.fault(`has "${name}", which is no host or target`);
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      return item.fault(`has no such host, and as a target ${error.message}`);
    }
    const shadowed = name.split(/[\s,!&^]+/).find((word) => this.#defined.includes(foldName(word)));
    if (shadowed) item.warn(`has "${name}", in which ${shadowed} is taken as a target, and not as the defined host`);
    if (guess && /^[\w-]+$/.test(name)) item.warn(`names "${name}", which is taken as a target${guess}`);
    const host: ProjectHost = {
      name,
      kind: "targets",
      ssh: [name],
      dir: this.#targetDir(name),
      tags: [],
      env: {},
      setupCommands: [],
      require: [],
      place: item.place,
    };
    this.#hosts.set(name, host);
    return host;
  }
}
