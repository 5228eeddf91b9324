import { AstuError } from "../../base/error.ts";
import type { Groups, ListedHost } from "./groups.ts";
import { type AnsibleListing, hostvarsOf, jsonValue, jsonVariables } from "./listing.ts";
import { describePlace, type FilePlace } from "./place.ts";
import type { AnsibleValue, AnsibleVariables, Obstacle } from "./variables.ts";
import type { Layer } from "./vars_folder.ts";

/** The Ansible that is installed, for one inventory. Where it cannot be asked, it throws what `need` leads up to. */
export interface InstalledAnsible {
  /** With every file decrypted, but with Jinja and `!vault` values as they are written. */
  list(need: string): AnsibleListing;
  /** A variable's value for each of these hosts, as a task would see it. An error stands for one that has none. */
  render(name: string, hosts: readonly string[], need: string): ReadonlyMap<string, unknown>;
}

export const OBSTACLES: Record<Obstacle, string> = {
  jinja: "needs Jinja",
  vault: "is in Ansible's vault",
  typed: "is not plain text to Ansible",
  literal: "is not plain text to Ansible",
  composite: "is not plain text, but a list or a mapping",
};

const REFERENCE = /\{\{\s*([A-Za-z_]\w*)\s*\}\}/g;
const DEEPEST_REFERENCE = 8;

/** The values that an inventory's hosts end up with. What astu cannot work out for itself, it asks Ansible. */
export class HostValues {
  /** The hosts that a job has picked, so that Ansible is asked about all of them at once. */
  readonly chosen: (readonly ListedHost[])[] = [];
  readonly #groups: Groups;
  readonly #layersOf: (host: ListedHost) => readonly Layer[];
  readonly #ansible: InstalledAnsible;
  readonly #rendered = new Map<string, Map<string, unknown>>();
  #decrypted?: Record<string, unknown>;

  constructor(groups: Groups, layersOf: (host: ListedHost) => readonly Layer[], ansible: InstalledAnsible) {
    this.#groups = groups;
    this.#layersOf = layersOf;
    this.#ansible = ansible;
  }

  /** A host's variables, the weakest first. */
  layers(host: ListedHost): readonly AnsibleVariables[] {
    const layers = this.#layersOf(host);
    const sealed = layers.find((layer) => "vaultFile" in layer);
    if (!sealed) return layers as AnsibleVariables[];
    const file = sealed.vaultFile;
    const need = `${file} is in Ansible's vault, and could set ansible_host or the like for the host ${host.name}`;
    this.#decrypted ??= hostvarsOf(this.#ansible.list(need)) ?? {};
    return [jsonVariables(this.#decrypted[host.name] ?? {}, host.name, { file: `${file} or beside it`, line: 0 })];
  }

  /** The value that wins, with no obstacle left that Ansible could clear. */
  settled(host: ListedHost, name: string, value: AnsibleValue): AnsibleValue {
    if (!isForAnsible(value)) return value;
    const { file, line } = value;
    const text = this.#filledIn(host, value, 0);
    if (text !== undefined) return { text, file, line };
    const need = aboutVariable(name, host, OBSTACLES[value.obstacle!], value);
    const answer = this.#render(host, name, need);
    if (answer instanceof AstuError) throw answer;
    return typeof answer === "string" ? { text: answer, file, line } : jsonValue(answer, { file, line });
  }

  /** For `{var.NAME}`. A switch or a number is as it is written. */
  text(host: ListedHost, name: string): string | undefined {
    const written = winner(this.layers(host), name);
    if (!written) return magicValue(host, name);
    const value = this.settled(host, name, written);
    if (!value.obstacle || value.obstacle === "typed") return value.text ?? undefined;
    throw new AstuError("CONFIG_INVALID", aboutVariable(name, host, OBSTACLES[value.obstacle], value), {
      suggestion: "Only a single value can be used. Give the part that you need a variable of its own.",
      details: { variable: name, host: host.name, file: value.file, line: value.line },
    });
  }

  /** Jinja that only names other variables, which is most of it, needs no Ansible. */
  #filledIn(host: ListedHost, { text, obstacle }: AnsibleValue, depth: number): string | undefined {
    if (obstacle === undefined) return text ?? undefined;
    if (obstacle !== "jinja" || depth > DEEPEST_REFERENCE) return undefined;
    const layers = this.layers(host);
    const parts = text!.split(REFERENCE).map((part, index) => {
      if (index % 2 === 0) return /\{[{%#]|\{$|[\r\n]/.test(part) ? undefined : part;
      const value = winner(layers, part);
      return magicValue(host, part) ?? (value && this.#filledIn(host, value, depth + 1));
    });
    return parts.includes(undefined) ? undefined : parts.join("");
  }

  #render(host: ListedHost, name: string, need: string): unknown {
    const earlier = this.#rendered.get(name);
    if (earlier?.has(host.name)) return earlier.get(host.name);
    // Hosts that are picked one by one must not cost a run each.
    const others = [...earlier ? this.#groups.hosts.values() : this.chosen.flat()].filter((other) => {
      try {
        const value = winner(this.layers(other), name);
        return value && isForAnsible(value) && this.#filledIn(other, value, 0) === undefined;
      } catch {
        // Its fault is reported if it is ever used.
        return false;
      }
    });
    const names = new Set([host, ...others].map(({ name }) => name));
    const answers = new Map([...earlier ?? [], ...this.#ansible.render(name, [...names], need)]);
    this.#rendered.set(name, answers);
    return answers.get(host.name);
  }
}

export function winner(layers: readonly AnsibleVariables[], name: string): AnsibleValue | undefined {
  for (let at = layers.length - 1; at >= 0; at--) {
    const value = layers[at].get(name);
    if (value) return value;
  }
}

export function aboutVariable(name: string, host: ListedHost, problem: string, place: FilePlace): string {
  return `${name} of the host ${host.name} ${problem} (${describePlace(place)})`;
}

function isForAnsible({ obstacle }: AnsibleValue): boolean {
  return obstacle === "jinja" || obstacle === "vault" || obstacle === "literal";
}

function magicValue({ name: host }: ListedHost, name: string): string | undefined {
  if (name === "inventory_hostname") return host;
  // Releases of Ansible differ on the short form of an address.
  return name === "inventory_hostname_short" && !/^[\d.]+$|:/.test(host) ? host.split(".")[0] : undefined;
}
