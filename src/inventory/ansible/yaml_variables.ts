import { faultAt } from "./place.ts";
import { type AnsibleValue, type AnsibleVariables, templated } from "./variables.ts";
import { isNull, type Mapping, RETYPED, type YamlTree } from "./yaml_tree.ts";

const NONE: AnsibleVariables = new Map();

/** The variables of a host, of a group's `vars`, or of a file in `group_vars` or `host_vars`. */
export function variablesOf(tree: YamlTree, file: string): AnsibleVariables {
  if (isNull(tree)) return NONE;
  if (tree.kind !== "mapping") {
    const suggestion = "Write each as name: value, with a space after the colon.";
    throw faultAt({ file, line: tree.line }, "these variables are not a mapping", suggestion);
  }
  return new YamlVariables(tree.entries, file);
}

class YamlVariables implements AnsibleVariables {
  constructor(private readonly entries: Mapping["entries"], private readonly file: string) {}

  keys(): Iterable<string> {
    return this.entries.keys();
  }

  get(name: string): AnsibleValue | undefined {
    const entry = this.entries.get(name);
    return entry && valueOf(entry.value, this.file, entry.line);
  }
}

function valueOf(tree: YamlTree, file: string, line: number): AnsibleValue {
  if (isNull(tree)) return { file, line, text: null };
  if (tree.kind !== "scalar") {
    const unsafe = tree.kind === "mapping" ? tree.entries.get("__ansible_unsafe")?.value : undefined;
    if (unsafe?.kind === "scalar") return { file, line, text: unsafe.text };
    // The JSON form of a vaulted value.
    const vaulted = tree.kind === "mapping" && tree.entries.has("__ansible_vault");
    return { file, line, text: "", obstacle: vaulted ? "vault" : "composite" };
  }
  const { text, tag, plain } = tree;
  if (tag?.startsWith("!vault")) return { file, line, text, obstacle: "vault" };
  if (tag === "!unsafe") return { file, line, text };
  const retyped = plain ? RETYPED.test(text) : tag !== undefined && tag !== "tag:yaml.org,2002:str";
  return retyped ? { file, line, text, obstacle: "typed" } : templated(text, { file, line });
}
