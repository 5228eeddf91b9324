import { AstuError } from "../../base/error.ts";
import { loadAnsibleConfig } from "../../inventory/ansible/config.ts";
import { type AnsibleHost, AnsibleInventory } from "../../inventory/ansible/read.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import { parseHost } from "../../targets/host.ts";
import { printable } from "../../targets/invalid_target.ts";
import { loginOf, parseUser } from "../../targets/login.ts";
import type { SshTarget } from "../../targets/target.ts";
import type { AnsibleTarget } from "./kind.ts";

/** What each request has read, by path. A range of names asks for the same file once for each. */
const opened = new WeakMap<ResolveContext, Map<string, AnsibleInventory>>();

/** An Ansible inventory becomes its hosts, or those that a pattern picks, or the one of a name. */
export function expandAnsible({ path, group, host }: AnsibleTarget, context: ResolveContext): SshTarget[] {
  const inventory = openAnsible(path, context);
  const hosts = host === undefined ? inventory.matching(group) : [inventory.named(host)];
  if (hosts.length === 0) context.warn(`${printable(path)} has no hosts${group ? ` in ${printable(group)}` : ""}`);
  return hosts.map((one) => targetOf(one, path, context));
}

/** The inventory at a path, read once for a request. */
export function openAnsible(path: string, context: ResolveContext): AnsibleInventory {
  return opened.getOrInsert(context, new Map()).getOrInsertComputed(path, () => read(path, context));
}

function read(path: string, { login, env = {}, warn, knownNames }: ResolveContext): AnsibleInventory {
  const config = loadAnsibleConfig(env, Deno.cwd(), warn);
  // As with Ansible's own flags, `-l` and `-p` beat ansible.cfg, and lose to the inventory.
  const fallbacks = new Map(config.fallbacks);
  if (login.user !== undefined) fallbacks.delete("ansible_user");
  if (login.port !== undefined) fallbacks.delete("ansible_port");
  const inventory = new AnsibleInventory(fromHome(path, env), { ...config, fallbacks });
  knownNames.push(() => inventory.hostNames());
  return inventory;
}

function targetOf(
  { name, address, user, port, keyFile }: AnsibleHost,
  path: string,
  { login, env }: ResolveContext,
): SshTarget {
  try {
    const given = loginOf(user === undefined ? login.user : parseUser(user), port ?? login.port);
    const key = keyFile && fromHome(keyFile, env);
    // A resume may start in another folder.
    const offered = key ? { keyFile: key.startsWith("/") ? key : `${Deno.cwd()}/${key}` } : {};
    const host = parseHost(address);
    return {
      kind: "ssh",
      host,
      ...given,
      name,
      ansible: path,
      ...offered,
      ...(host !== address && { written: address }),
    };
  } catch (error) {
    if (!(error instanceof AstuError)) throw error;
    throw new AstuError(error.code, `cannot use ${printable(name)} of ${printable(path)}: ${error.message}`, error);
  }
}

function fromHome(path: string, env: ResolveContext["env"]): string {
  return path.replace(/^~(?=\/)/, () => env?.HOME ?? "~");
}
