import { dirname, join } from "node:path";
import { AstuError } from "../../base/error.ts";
import { unknownHost } from "../pick.ts";
import type { AnsibleConfig } from "./config.ts";
import { type AnsibleHost, Connections, type ProgramCheck } from "./connection.ts";
import { isPipe, statIfThere } from "./files.ts";
import { type AnsibleGroup, Groups, type ListedHost } from "./groups.ts";
import { HostValues, type InstalledAnsible } from "./host_values.ts";
import { lineages } from "./lineage.ts";
import { type AnsibleListing, readListing } from "./listing.ts";
import { hostsMatching } from "./pattern.ts";
import { readInventorySource, readInventoryText, type SourceKind } from "./sources.ts";
import { type Layer, VarsFolder } from "./vars_folder.ts";

export type { AnsibleHost };

export interface AnsibleOptions {
  /** Stands in for the file: the text of a pipe, or what a script printed. */
  readonly content?: string | AnsibleListing;
  /** Without these, whatever takes a program is refused. */
  readonly ansible?: InstalledAnsible;
  readonly checkProgram?: ProgramCheck;
}

function refuseProgram(need: string): never {
  throw new AstuError("CONFIG_INVALID", `${need}, which takes a program to follow`, {
    suggestion: "Name the inventory's own file, with -T ansible:PATH.",
  });
}

const NO_ANSIBLE: InstalledAnsible = { list: refuseProgram, render: (_name, _hosts, need) => refuseProgram(need) };

/** A file or a folder. A host's variables are read when it is chosen, so one that is refused stops no other. */
export class AnsibleInventory {
  readonly #path: string;
  readonly #groups: Groups;
  readonly #lineageOf: (host: ListedHost) => readonly AnsibleGroup[];
  readonly #precedence: AnsibleConfig["precedence"];
  /** Those beside the inventory, then the playbook folder's. */
  readonly #groupVars: VarsFolder[];
  readonly #hostVars: VarsFolder[];
  readonly #groupLayers = new Map<readonly AnsibleGroup[], Layer[]>();
  readonly #values: HostValues;
  readonly #connections: Connections;

  constructor(path: string, config: AnsibleConfig, options: AnsibleOptions = {}) {
    const { content, ansible = NO_ANSIBLE, checkProgram = refuseProgram } = options;
    let groups = new Groups();
    let kind: SourceKind = "static";
    if (content === undefined) kind = readInventorySource(path, groups, config.ignores);
    else if (typeof content === "string") kind = readInventoryText(content, path, groups);
    else readListing(content, path, groups);
    if (typeof kind === "object") readListing(ansible.list(kind.only), path, groups = new Groups());
    const isFolder = statIfThere(path)?.isDirectory;
    if (groups.hosts.size === 0) {
      throw new AstuError("HOST_NOT_FOUND", `${path} has no hosts`, {
        suggestion: isFolder
          ? "In a folder, files that end in .cfg, .txt or the like are passed over, as by Ansible. Name the file itself."
          : "Check that it is an Ansible inventory.",
      });
    }
    this.#path = path;
    this.#groups = groups;
    this.#lineageOf = lineages(groups);
    // What Ansible has listed holds the folders' variables already.
    const bases = kind === "static"
      ? [isFolder || isPipe(path) ? path : dirname(path), config.playbookDir ?? []].flat()
      : [];
    this.#precedence = config.precedence;
    this.#groupVars = bases.map((base) => new VarsFolder(join(base, "group_vars")));
    this.#hostVars = bases.map((base) => new VarsFolder(join(base, "host_vars"))).filter(({ isEmpty }) => !isEmpty);
    // Ansible cannot read a listing back.
    this.#values = new HostValues(groups, (host) => this.#layersOf(host), kind === "listing" ? NO_ANSIBLE : ansible);
    this.#connections = new Connections(this.#values, config.fallbacks, checkProgram);
  }

  groupNames(): string[] {
    return [...this.#groups.byName.keys()];
  }

  hostNames(): string[] {
    return [...this.#groups.hosts.keys()];
  }

  /** The hosts that a pattern picks, in the order of the files. */
  matching(pattern?: string): AnsibleHost[] {
    const picked = pattern === undefined ? undefined : hostsMatching(pattern, this.#groups, this.#path);
    const all = [...this.#groups.hosts.values()];
    return this.#connect(picked ? all.filter((host) => picked.has(host)) : all);
  }

  named(name: string): AnsibleHost {
    const host = this.#groups.hosts.get(name);
    if (!host) throw unknownHost(name, this.#path, [...this.#groups.hosts.values()]);
    return this.#connect([host])[0];
  }

  /** One of the variables of a host that was chosen. It throws for a value that cannot be had as text. */
  variable(host: string, name: string): string | undefined {
    return this.#values.text(this.#groups.hosts.get(host)!, name);
  }

  #connect(hosts: readonly ListedHost[]): AnsibleHost[] {
    this.#values.chosen.push(hosts);
    return hosts.map((host) => this.#connections.of(host));
  }

  #layersOf(host: ListedHost): Layer[] {
    const lineage = this.#lineageOf(host);
    let shared = this.#groupLayers.get(lineage);
    if (!shared) {
      shared = this.#precedence.flatMap((source): Layer[] => {
        const groups = source.startsWith("all") ? [this.#groups.all] : lineage;
        if (!source.includes("plugins")) return groups.map(({ variables }) => variables).filter(({ size }) => size > 0);
        const folder = source.endsWith("play") ? this.#groupVars.at(1) : this.#groupVars.at(0);
        return groups.flatMap(({ name }) => folder?.layersOf(name) ?? []);
      });
      this.#groupLayers.set(lineage, shared);
    }
    const layers = shared.concat(host.variables);
    for (const folder of this.#hostVars) layers.push(...folder.layersOf(host.name));
    return layers;
  }
}
