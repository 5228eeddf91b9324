import { dirname, join } from "node:path";
import { AstuError } from "../../base/error.ts";
import { unknownHost } from "../pick.ts";
import type { AnsibleConfig } from "./config.ts";
import { type AnsibleHost, connectionOf } from "./connection.ts";
import { statIfThere } from "./files.ts";
import { type AnsibleGroup, Groups, type ListedHost } from "./groups.ts";
import { lineages } from "./lineage.ts";
import { hostsMatching } from "./pattern.ts";
import { readInventorySource } from "./sources.ts";
import { VarsFolder } from "./vars_folder.ts";

export type { AnsibleHost };

/** A file or a folder. A host's variables are read when it is chosen, so one that is refused stops no other. */
export class AnsibleInventory {
  readonly #path: string;
  readonly #config: AnsibleConfig;
  readonly #groups = new Groups();
  readonly #lineageOf: (host: ListedHost) => readonly AnsibleGroup[];
  readonly #groupVars: VarsFolder[];
  readonly #hostVars: VarsFolder[];

  constructor(path: string, config: AnsibleConfig) {
    this.#path = path;
    this.#config = config;
    readInventorySource(path, this.#groups, config.ignores);
    const isFolder = statIfThere(path)?.isDirectory;
    if (this.#groups.hosts.size === 0) {
      throw new AstuError("HOST_NOT_FOUND", `${path} has no hosts`, {
        suggestion: isFolder
          ? "In a folder, files that end in .cfg, .txt or the like are passed over, as by Ansible. Name the file itself."
          : "Check that it is an Ansible inventory.",
      });
    }
    this.#lineageOf = lineages(this.#groups);
    const bases = [isFolder ? path : dirname(path), ...config.playbookDir ? [config.playbookDir] : []];
    this.#groupVars = bases.map((base) => new VarsFolder(join(base, "group_vars")));
    this.#hostVars = bases.map((base) => new VarsFolder(join(base, "host_vars")));
  }

  groupNames(): string[] {
    return [...this.#groups.byName.keys()];
  }

  hostNames(): string[] {
    return [...this.#groups.hosts.keys()];
  }

  /** The hosts that a pattern picks, in the order of the files. */
  matching(pattern = "all"): AnsibleHost[] {
    const picked = hostsMatching(pattern, this.#groups, this.#path);
    return [...this.#groups.hosts.values()].filter((host) => picked.has(host)).map((host) => this.#connectionOf(host));
  }

  named(name: string): AnsibleHost {
    const host = this.#groups.hosts.get(name);
    if (!host) throw unknownHost(name, this.#path, [...this.#groups.hosts.values()]);
    return this.#connectionOf(host);
  }

  #connectionOf(host: ListedHost): AnsibleHost {
    const lineage = this.#lineageOf(host);
    // Even group_vars/all beats what the inventory's own file says of any group.
    return connectionOf(host, this.#config.fallbacks, [
      this.#groups.all.variables,
      ...lineage.map(({ variables }) => variables),
      ...this.#groupVars.flatMap((folder) => folder.layersOf("all")),
      ...this.#groupVars.flatMap((folder) => lineage.flatMap(({ name }) => folder.layersOf(name))),
      host.variables,
      ...this.#hostVars.flatMap((folder) => folder.layersOf(host.name)),
    ]);
  }
}
