import { dirname, join } from "node:path";
import { AstuError } from "../../base/error.ts";
import {
  type ConfigValues,
  expandAnsiblePath,
  findConfigFile,
  isUnnamedConfig,
  readConfigFile,
} from "./config_file.ts";
import { isOpenToAll, isProgram, statIfThere } from "./files.ts";
import { describePlace, type FilePlace } from "./place.ts";
import { pythonRegExp } from "./regexp.ts";
import { type AnsibleValue, templated } from "./variables.ts";

/** What ansible.cfg and the `ANSIBLE_` variables say about an inventory's hosts. */
export interface AnsibleConfig {
  /** What serves where the inventory does not set a variable, under that variable's name. `override` is its `ANSIBLE_` one. */
  readonly fallbacks: ReadonlyMap<string, AnsibleValue & { readonly name: string; readonly override: string }>;
  readonly precedence: readonly typeof PRECEDENCE[number][];
  /** Holds more `group_vars` and `host_vars`: the folder that is set, or else the current one. */
  readonly playbookDir?: string;
  /** The current folder, if Ansible would read variables there though no setting says so. */
  readonly unnamedFolder?: string;
  /** The ansible.cfg, if it counts only because it lies in the current folder. */
  readonly unnamedFile?: string;
  /** The first setting of that file by which Ansible could run code. */
  readonly unnamedCode?: FilePlace & { readonly name: string };
  /** The endings of the files that `ignores` passes over. */
  readonly ignoredEndings: readonly string[];
  /** Whether a file in an inventory's folder is passed over. */
  ignores(name: string): boolean;
}

/** A variable, and the environment variable and the setting that stand in for it. */
const FALLBACKS = [
  ["ansible_user", "ANSIBLE_REMOTE_USER", "defaults.remote_user"],
  ["ansible_port", "ANSIBLE_REMOTE_PORT", "defaults.remote_port"],
  ["ansible_private_key_file", "ANSIBLE_PRIVATE_KEY_FILE", "defaults.private_key_file"],
  ["ansible_connection", "ANSIBLE_TRANSPORT", "defaults.transport"],
  ["ansible_ssh_args", "ANSIBLE_SSH_ARGS", "ssh_connection.ssh_args"],
  ["ansible_ssh_common_args", "ANSIBLE_SSH_COMMON_ARGS", "ssh_connection.ssh_common_args"],
  ["ansible_ssh_extra_args", "ANSIBLE_SSH_EXTRA_ARGS", "ssh_connection.ssh_extra_args"],
  ["ansible_ssh_executable", "ANSIBLE_SSH_EXECUTABLE", "ssh_connection.ssh_executable"],
  ["ansible_paramiko_user", "ANSIBLE_PARAMIKO_REMOTE_USER", "paramiko_connection.remote_user"],
  ["ansible_paramiko_port", "ANSIBLE_REMOTE_PARAMIKO_PORT", "paramiko_connection.remote_port"],
  ["ansible_paramiko_proxy_command", "ANSIBLE_PARAMIKO_PROXY_COMMAND", "paramiko_connection.proxy_command"],
] as const;

/** The sources of groups' variables, in their usual order from the weakest. */
const PRECEDENCE = [
  "all_inventory",
  "groups_inventory",
  "all_plugins_inventory",
  "all_plugins_play",
  "groups_plugins_inventory",
  "groups_plugins_play",
] as const;
const YAML_ENDINGS = ".yml,.yaml,.json";

/** Settings that tell Ansible where to load Python from. */
const CODE_SETTINGS =
  /^(?!enable_).*_plugins$|^(?:library|module_utils|collections_paths?|playbook_dir|home)$|^ssh_agent/;

const NEVER_READ = /^\.|^(?:host_vars|group_vars|vars_plugins)$/;
/** The default of ansible-core 2.20. Older ones had `.ini` too. */
const IGNORED_ENDINGS = [".pyc", ".pyo", ".swp", ".bak", "~", ".rpm", ".md", ".txt", ".rst", ".orig", ".cfg", ".retry"];

type Setting = FilePlace & { readonly name: string; readonly text: string };

/** Ansible's settings, as they are for a command that is typed in the folder `cwd`. */
export function loadAnsibleConfig(
  env: Readonly<Record<string, string>>,
  cwd: string,
  warn: (message: string) => void,
): AnsibleConfig {
  const file = findConfigFile(env, cwd, warn);
  const values: ConfigValues = file === undefined ? new Map() : readConfigFile(file);

  /** The environment wins, and then the first of the keys. */
  function setting(variable: string, ...keys: string[]): Setting | undefined {
    if (variable in env) return { name: variable, text: env[variable], file: "the environment", line: 0 };
    for (const key of keys) {
      const name = key.split(".")[1];
      const value = values.get(key) ?? values.get(`DEFAULT.${name}`);
      if (value) return { ...value, name, text: unquote(value.text) };
    }
  }
  const pathOf = ({ text, file, line }: Setting): string =>
    expandAnsiblePath(text.replaceAll("{{CWD}}", () => cwd), line === 0 ? cwd : dirname(file), env);
  const listOf = (found?: Setting): string[] | undefined => found?.text.split(",").map((item) => unquote(item.trim()));

  const yaml = setting("ANSIBLE_YAML_FILENAME_EXT", "defaults.yaml_valid_extensions");
  if (yaml && listOf(yaml)?.join() !== YAML_ENDINGS) {
    const message = `${yaml.name} changes which variables win, which astu cannot follow (${describePlace(yaml)})`;
    throw new AstuError("CONFIG_INVALID", message, {
      suggestion:
        `Save the hosts with \`ansible-inventory --list\`, and name that file with ANSIBLE_YAML_FILENAME_EXT=${YAML_ENDINGS}.`,
    });
  }
  const precedence = listOf(setting("ANSIBLE_PRECEDENCE", "defaults.precedence"))
    ?.flatMap((given) => PRECEDENCE.filter((known) => known === given)) ?? PRECEDENCE;

  const fallbacks = new Map<string, AnsibleValue & { name: string; override: string }>();
  for (const [name, variable, key] of FALLBACKS) {
    const found = setting(variable, key);
    if (!found?.text) continue;
    const text = name === "ansible_private_key_file" ? pathOf(found) : found.text;
    fallbacks.set(name, { ...templated(text, found), name: found.name, override: variable });
  }
  const playbookDir = setting("ANSIBLE_PLAYBOOK_DIR", "defaults.playbook_dir");
  const hasVars = !playbookDir?.text && ["group_vars", "host_vars"].some((name) => statIfThere(join(cwd, name)));
  const unnamedFolder = hasVars ? cwd : undefined;
  const isShared = hasVars && isOpenToAll(cwd);
  if (isShared) {
    warn(
      `anyone may write to ${cwd}, so its variables count only beside an inventory; ANSIBLE_PLAYBOOK_DIR can name it`,
    );
  }
  const endings = listOf(
    setting("ANSIBLE_INVENTORY_IGNORE", "inventory.ignore_extensions", "defaults.inventory_ignore_extensions"),
  ) ??
    IGNORED_ENDINGS;
  const patterns = listOf(
    setting("ANSIBLE_INVENTORY_IGNORE_REGEX", "inventory.ignore_patterns", "defaults.inventory_ignore_patterns"),
  ) ?? [];
  const isUnnamed = isUnnamedConfig(file, env, cwd);
  const namesCode = (name: string, value: Setting): boolean =>
    CODE_SETTINGS.test(name) ||
    (/^vault_(?:password_file|identity_list)$/.test(name) &&
      listOf(value)!.some((id) => isProgram(pathOf({ ...value, text: id.replace(/^[^@/]*@/, "") }))));
  const code = [...isUnnamed ? values : []].map(([key, value]) => ({ ...value, name: key.split(".").at(-1)! }))
    .find((value) => value.text !== "" && namesCode(value.name, value));
  return {
    fallbacks,
    precedence,
    unnamedFolder,
    unnamedFile: isUnnamed ? file : undefined,
    unnamedCode: code,
    ignoredEndings: endings,
    playbookDir: playbookDir?.text ? pathOf(playbookDir) : isShared ? undefined : unnamedFolder,
    ignores: (name) =>
      NEVER_READ.test(name) || endings.some((ending) => name.endsWith(ending)) ||
      patterns.some((pattern) => pythonRegExp(pattern).test(name)),
  };
}

function unquote(text: string): string {
  return /^(["'])(.*)(?<!\\)\1$/s.exec(text)?.[2] ?? text;
}
