import { DEFAULT_MAX_TARGETS } from "../../targets/size.ts";
import { expandHostPattern } from "./host_pattern.ts";
import { faultAt, type FilePlace } from "./place.ts";
import { type AnsibleValue, type AnsibleVariables, CONNECTION_VARIABLES, PRIORITY } from "./variables.ts";

/** Bounds the work of ranges that name the same hosts again and again. */
const MAX_MENTIONS = 8 * DEFAULT_MAX_TARGETS;

export interface AnsibleGroup {
  readonly name: string;
  /** Each with the place that made it a parent. */
  readonly parents: Map<AnsibleGroup, FilePlace>;
  /** Like `hosts`, in the order in which they were added. */
  readonly children: Set<AnsibleGroup>;
  readonly hosts: Set<ListedHost>;
  readonly variables: AnsibleVariables;
  priority: number;
}

export interface ListedHost extends FilePlace {
  readonly name: string;
  /** Those that list it, but for `all` and `ungrouped`, which follow from the rest. */
  readonly groups: AnsibleGroup[];
  readonly variables: AnsibleVariables;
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
    if (CONNECTION_VARIABLES.has(name)) group.variables.set(name, value);
    if (name !== PRIORITY) return;
    if (value.obstacle || !/^[-+]?\d+$/.test(value.text ?? "")) {
      throw faultAt(value, `${PRIORITY} is not a whole number`, "Write one such as 10. The default is 1.");
    }
    group.priority = Number(value.text);
  }

  addHosts(group: AnsibleGroup, pattern: string, variables: AnsibleVariables, place: FilePlace): void {
    const { names, port } = expandHostPattern(pattern, place);
    const { file, line } = place;
    for (const name of names) {
      let host = this.hosts.get(name);
      if (!host) {
        this.hosts.set(name, host = { name, file, line, groups: [], variables: new Map() });
        // Ansible takes `host:port` from a host's first mention only.
        if (Number(port) > 0) host.variables.set("ansible_port", { text: String(Number(port)), file, line });
      }
      group.hosts.add(host);
      if (group !== this.all && group !== this.ungrouped && !host.groups.includes(group)) host.groups.push(group);
      // Ansible gives a host's variables to the group of the same name, if there is one by then.
      const namesake = this.byName.get(name);
      for (const [variable, value] of variables) {
        if (namesake) this.set(namesake, variable, value);
        else if (CONNECTION_VARIABLES.has(variable)) host.variables.set(variable, value);
      }
      if (this.hosts.size > DEFAULT_MAX_TARGETS || ++this.#mentions > MAX_MENTIONS) {
        const problem = "the inventory has more than 1,048,576 hosts, or names them over 8 million times";
        throw faultAt(place, problem, "Narrow its ranges, or split it.", "LIMIT_EXCEEDED");
      }
    }
  }
}
