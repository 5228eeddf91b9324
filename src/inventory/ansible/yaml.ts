import { nearest } from "../../base/nearest.ts";
import type { AnsibleGroup, Groups } from "./groups.ts";
import { faultAt } from "./place.ts";
import { isNull, type Mapping, parseTree, type YamlTree } from "./yaml_tree.ts";
import { variablesOf } from "./yaml_variables.ts";

const SECTIONS = ["hosts", "children", "vars"];

/** Adds what a YAML or JSON inventory declares. It gives false for a file that configures a plugin. */
export function readYaml(text: string, file: string, groups: Groups): boolean {
  function entriesOf(tree: YamlTree, what: string): Mapping["entries"] {
    if (tree.kind === "mapping") return tree.entries;
    if (isNull(tree)) return new Map();
    const suggestion = "Ansible's YAML has no lists: write each group and host as a key, with a colon after it.";
    throw faultAt({ file, line: tree.line }, `${what} is not a mapping`, suggestion);
  }

  function readGroup(name: string, tree: YamlTree): AnsibleGroup {
    const group = groups.declare(name);
    for (const [section, { line, value }] of entriesOf(tree, `the group ${name}`)) {
      if (section === "vars") {
        groups.setAll(group, variablesOf(value, file));
        continue;
      }
      if (!SECTIONS.includes(section)) {
        // Ansible warns and goes on, but what it skips may be the address or the user that was meant.
        const meant = nearest(section, SECTIONS);
        const suggestion = meant ? `Did you mean ${meant}?` : "Move it under hosts, children or vars.";
        throw faultAt({ file, line }, `the group ${name} has the unknown key ${section}`, suggestion);
      }
      for (const [key, member] of entriesOf(spelledOut(value), `${section} of ${name}`)) {
        const place = { file, line: member.line };
        if (section === "hosts") groups.addHosts(group, key, variablesOf(member.value, file), place);
        else groups.adopt(group, readGroup(key, member.value), place);
      }
    }
    return group;
  }

  const top = entriesOf(parseTree(text, file), "the inventory");
  const plugin = top.get("plugin");
  if (plugin && !isNull(plugin.value)) return false;
  for (const [name, { value }] of top) readGroup(name, value);
  return true;
}

/** `hosts: web1` is short for a mapping with that one key. */
function spelledOut(tree: YamlTree): YamlTree {
  if (tree.kind !== "scalar" || isNull(tree)) return tree;
  const { line, text } = tree;
  return { kind: "mapping", line, entries: new Map([[text, { line, value: { ...tree, text: "", plain: true } }]]) };
}
