import { faultAt } from "./place.ts";
import { type AnsibleValue, type AnsibleVariables, CONNECTION_VARIABLES, PRIORITY, templated } from "./variables.ts";
import { isNull, RETYPED, type YamlTree } from "./yaml_tree.ts";

/** The variables of a host, of a group's `vars`, or of a file in `group_vars` or `host_vars`. */
export function variablesOf(tree: YamlTree, file: string): AnsibleVariables {
  const variables: AnsibleVariables = new Map();
  if (isNull(tree)) return variables;
  if (tree.kind !== "mapping") {
    const suggestion = "Write each as name: value, with a space after the colon.";
    throw faultAt({ file, line: tree.line }, "these variables are not a mapping", suggestion);
  }
  for (const [name, { line, value }] of tree.entries) {
    if (CONNECTION_VARIABLES.has(name) || name === PRIORITY) variables.set(name, valueOf(value, file, line));
  }
  return variables;
}

function valueOf(tree: YamlTree, file: string, line: number): AnsibleValue {
  if (isNull(tree)) return { file, line, text: null };
  if (tree.kind !== "scalar") {
    // The JSON form of a vaulted value.
    const vaulted = tree.kind === "mapping" && tree.entries.has("__ansible_vault");
    return { file, line, text: "", obstacle: vaulted ? "vault" : "typed" };
  }
  const { text, tag, plain } = tree;
  if (tag?.startsWith("!vault")) return { file, line, text, obstacle: "vault" };
  if (tag === "!unsafe") return { file, line, text };
  const retyped = plain ? RETYPED.test(text) : tag !== undefined && tag !== "tag:yaml.org,2002:str";
  return retyped ? { file, line, text, obstacle: "typed" } : templated(text, { file, line });
}
