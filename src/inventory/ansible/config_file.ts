import { join, resolve } from "node:path";
import { isOpenToAll, readAnsibleFile } from "./files.ts";
import { faultAt, type FilePlace } from "./place.ts";

type Env = Readonly<Record<string, string>>;

/** The values of an ansible.cfg, under `section.key`. */
export type ConfigValues = Map<string, FilePlace & { text: string }>;

/** The one file that Ansible would read. */
export function findConfigFile(env: Env, cwd: string, warn: (message: string) => void): string | undefined {
  const named = env.ANSIBLE_CONFIG === undefined ? undefined : expandAnsiblePath(env.ANSIBLE_CONFIG, cwd, env);
  const given = named && (mayRead(join(named, "ansible.cfg")) ? join(named, "ansible.cfg") : named);
  if (given && mayRead(given)) return given;
  const here = join(cwd, "ansible.cfg");
  if (mayRead(here)) {
    if (!isOpenToAll(cwd)) return here;
    warn(`${here} is not read, as by Ansible, since anyone may write to its folder; ANSIBLE_CONFIG can name it`);
  }
  return [...env.HOME ? [join(env.HOME, ".ansible.cfg")] : [], "/etc/ansible/ansible.cfg"].find(mayRead);
}

/** Whether the file that was found counts only because it lies in the current folder. */
export function isUnnamedConfig(file: string | undefined, env: Env, cwd: string): boolean {
  const named = env.ANSIBLE_CONFIG === undefined ? undefined : expandAnsiblePath(env.ANSIBLE_CONFIG, cwd, env);
  return file === join(cwd, "ansible.cfg") && named !== file && named !== cwd && cwd !== "/etc/ansible";
}

/** A path as Ansible reads one: with its variables and `~` filled in, from `base`. */
export function expandAnsiblePath(path: string, base: string, env: Env): string {
  const filled = path.replace(/\$(?:(\w+)|\{([^}]*)\})/g, (whole, bare, braced) => env[bare ?? braced] ?? whole);
  return resolve(base, filled.replace(/^~(?=\/|$)/, () => env.HOME ?? "~"));
}

/** Reads the INI of Python's `configparser`, where for Ansible only `;` begins a comment after a value. */
export function readConfigFile(file: string, comment = /^\s*#.*|(?:^|\s);.*/s): ConfigValues {
  const values: ConfigValues = new Map();
  let section: string | undefined;
  let open: { value: { text: string }; indent: number } | undefined;
  for (const [index, whole] of readAnsibleFile(file).split(/\r\n?|\n/).entries()) {
    const line = whole.replace(comment, "").trim();
    if (line === "") continue;
    const place = { file, line: index + 1 };
    const indent = whole.search(/\S/);
    if (open && indent > open.indent) {
      open.value.text = `${open.value.text}\n${line}`.trim();
      continue;
    }
    open = undefined;
    const heading = /^\[(.+)\]/.exec(line)?.[1];
    section = heading ?? section;
    if (heading) continue;
    const [, key, text] = /^([^=:]+?)\s*[=:]\s*(.*)$/s.exec(line) ?? [];
    if (!section) throw faultAt(place, "this stands before any section", "Put [defaults] above it.");
    if (!key) throw faultAt(place, "this is not a setting", "Write it as name = value.");
    const name = `${section}.${key.toLowerCase()}`;
    if (values.has(name)) throw faultAt(place, "this setting is given twice", "Keep one of them.");
    const value = { ...place, text };
    values.set(name, value);
    open = { value, indent };
  }
  return values;
}

/** Ansible passes over a file that its user may not read. One that only Deno's permissions hide must not be missed. */
function mayRead(path: string): boolean {
  try {
    using file = Deno.openSync(path);
    return !file.statSync().isDirectory;
  } catch (error) {
    return error instanceof Deno.errors.NotCapable;
  }
}
