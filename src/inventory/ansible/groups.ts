import { DEFAULT_MAX_TARGETS } from "../../targets/size.ts";
import { expandHostPattern } from "./host_pattern.ts";
import { faultAt, type FilePlace } from "./place.ts";
import { type AnsibleValue, type AnsibleVariables, PRIORITY } from "./variables.ts";

/** Bounds the work of ranges that name the same hosts again and again. */
const MAX_MENTIONS = 8 * DEFAULT_MAX_TARGETS;

export interface AnsibleGroup {
  readonly name: string;
  /** Each with the place that made it a parent. */
  readonly parents: Map<AnsibleGroup, FilePlace>;
  /** Like `hosts`, in the order in which they were added. */
  readonly children: Set<AnsibleGroup>;
  readonly hosts: Set<ListedHost>;
  readonly variables: Map<string, AnsibleValue>;
  priority: number;
}

export interface ListedHost extends FilePlace {
  readonly name: string;
  /** Those that list it, but for `all` and `ungrouped`, which follow from the rest. */
  groups: readonly AnsibleGroup[];
  /** Those of each mention, the weakest first. Like `groups` it is replaced, as a push reserves room for many. */
  variables: readonly AnsibleVariables[];
}

/** The groups and hosts that an inventory's files declare, each in the order of its first mention. */
export class Groups {
  readonly byName = new Map<string, AnsibleGroup>();
  readonly hosts = new Map<string, ListedHost>();
  readonly all = this.declare("all");
  readonly ungrouped = this.declare("ungrouped");
  #mentions = 0;

  declare(name: string): AnsibleGroup {
    const group = this.byName.get(name) ??
      { name, parents: new Map(), children: new Set(), hosts: new Set(), variables: new Map(), priority: 1 };
    this.byName.set(name, group);
    return group;
  }

  adopt(parent: AnsibleGroup, child: AnsibleGroup, place: FilePlace): void {
    parent.children.add(child);
    child.parents.set(parent, place);
  }

  set(group: AnsibleGroup, name: string, value: AnsibleValue): void {
    if (name !== PRIORITY) return void group.variables.set(name, value);
    if (value.obstacle || !/^[-+]?\d+$/.test(value.text ?? "")) {
      throw faultAt(value, `${PRIORITY} is not a whole number`, "Write one such as 10. The default is 1.");
    }
    group.priority = Number(value.text);
  }

  setAll(group: AnsibleGroup, variables: AnsibleVariables): void {
    for (const name of variables.keys()) this.set(group, name, variables.get(name)!);
  }

  addHosts(group: AnsibleGroup, pattern: string, variables: AnsibleVariables, place: FilePlace): void {
    const { names, port } = expandHostPattern(pattern, place);
    for (const name of names) {
      // Ansible takes `host:port` from a host's first mention only.
      const takesPort = Number(port) > 0 && !this.hosts.has(name);
      const host = this.addHost(group, name, place);
      if (takesPort) host.variables = [new Map([["ansible_port", { ...place, text: String(Number(port)) }]])];
      this.give(host, variables);
    }
  }

  addHost(group: AnsibleGroup, name: string, place: FilePlace): ListedHost {
    let host = this.hosts.get(name);
    if (!host) this.hosts.set(name, host = { name, file: place.file, line: place.line, groups: [], variables: [] });
    group.hosts.add(host);
    if (group !== this.all && group !== this.ungrouped && !host.groups.includes(group)) {
      host.groups = host.groups.concat(group);
    }
    if (this.hosts.size <= DEFAULT_MAX_TARGETS && ++this.#mentions <= MAX_MENTIONS) return host;
    const problem = "the inventory has more than 1,048,576 hosts, or names them over 8 million times";
    throw faultAt(place, problem, "Narrow its ranges, or split it.", "LIMIT_EXCEEDED");
  }

  /** Ansible gives a host's variables to the group of the same name, if there is one by then. */
  give(host: ListedHost, variables: AnsibleVariables): void {
    const namesake = this.byName.get(host.name);
    if (namesake) this.setAll(namesake, variables);
    else host.variables = host.variables.concat(variables);
  }
}
