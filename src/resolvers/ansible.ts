import { AstuError } from "../base/error.ts";
import type { AnsibleHost, AnsibleInventory } from "../inventory/ansible/read.ts";
import { parseHost } from "../targets/host.ts";
import { printable } from "../targets/invalid_target.ts";
import { loginOf, parseUser } from "../targets/login.ts";
import type { AnsibleTarget, SshTarget } from "../targets/target.ts";
import { atOrigin } from "./origin.ts";
import type { ResolveContext, Resolver } from "./resolver.ts";

/** An Ansible inventory becomes its hosts, or those that a pattern picks, or the one of a name. */
export function ansibleResolver({ login, env = {}, warn, knownNames }: ResolveContext): Resolver<AnsibleTarget> {
  /** A range of names asks for the same file once for each. */
  const files = new Map<string, Promise<AnsibleInventory>>();
  const fromHome = (path: string): string => path.replace(/^~(?=\/)/, () => env.HOME ?? "~");

  const targetOf = ({ name, address, user, port, keyFile }: AnsibleHost, path: string): SshTarget => {
    try {
      const given = loginOf(user === undefined ? login.user : parseUser(user), port ?? login.port);
      const key = keyFile && fromHome(keyFile);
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
  };

  const read = async (path: string): Promise<AnsibleInventory> => {
    const { loadAnsibleConfig } = await import("../inventory/ansible/config.ts");
    const { AnsibleInventory } = await import("../inventory/ansible/read.ts");
    const config = loadAnsibleConfig(env, Deno.cwd(), warn);
    // As with Ansible's own flags, `-l` and `-p` beat ansible.cfg, and lose to the inventory.
    const fallbacks = new Map(config.fallbacks);
    if (login.user !== undefined) fallbacks.delete("ansible_user");
    if (login.port !== undefined) fallbacks.delete("ansible_port");
    const inventory = new AnsibleInventory(fromHome(path), { ...config, fallbacks });
    knownNames.push(() => inventory.hostNames());
    return inventory;
  };

  return async (entry) => {
    const { item: { path, group, host }, origin } = entry;
    if (!files.has(path)) files.set(path, read(path));
    try {
      const inventory = await files.get(path)!;
      const hosts = host === undefined ? inventory.matching(group) : [inventory.named(host)];
      if (hosts.length === 0) warn(`${printable(path)} has no hosts${group ? ` in ${printable(group)}` : ""}`);
      return hosts.map((one) => ({ item: targetOf(one, path), origin, parent: entry }));
    } catch (error) {
      throw atOrigin(error, origin);
    }
  };
}
