import { AstuError } from "../base/error.ts";
import type { AnsibleHost } from "../inventory/ansible/read.ts";
import { unknownHost } from "../inventory/pick.ts";
import { parseHost } from "../targets/host.ts";
import { printable } from "../targets/invalid_target.ts";
import { loginOf, parseUser } from "../targets/login.ts";
import type { AnsibleTarget, SshTarget } from "../targets/target.ts";
import { atOrigin } from "./origin.ts";
import type { ResolveContext, Resolver } from "./resolver.ts";

/** An Ansible inventory becomes its hosts, or those of one group, or the one of a name. */
export function ansibleResolver({ login, home, warn }: ResolveContext): Resolver<AnsibleTarget> {
  /** A range of names asks for the same file once for each. */
  const files = new Map<string, ReadonlyMap<string, () => AnsibleHost>>();
  const fromHome = (path: string): string => path.replace(/^~(?=\/)/, () => home ?? "~");

  const targetOf = ({ name, address, user, port, keyFile }: AnsibleHost, path: string): SshTarget => {
    try {
      const given = loginOf(user === undefined ? login.user : parseUser(user), port ?? login.port);
      const key = keyFile && fromHome(keyFile);
      // A resume may start in another folder.
      const offered = key ? { keyFile: key.startsWith("/") ? key : `${Deno.cwd()}/${key}` } : {};
      return { kind: "ssh", host: parseHost(address), ...given, name, ansible: path, ...offered };
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      throw new AstuError(error.code, `cannot use ${printable(name)} of ${printable(path)}: ${error.message}`, error);
    }
  };

  return async (entry) => {
    const { item: { path, group, host }, origin } = entry;
    const { ansibleHosts, readAnsibleInventory } = await import("../inventory/ansible/read.ts");
    const named = (name: string): AnsibleHost => {
      const hosts = files.get(path) ?? ansibleHosts(fromHome(path));
      files.set(path, hosts);
      const found = hosts.get(name);
      if (!found) throw unknownHost(name, path, Array.from(hosts.keys(), (name) => ({ name })));
      return found();
    };
    try {
      const hosts = host === undefined ? readAnsibleInventory(fromHome(path), group) : [named(host)];
      if (hosts.length === 0) warn(`${printable(path)} has no hosts${group ? ` in ${printable(group)}` : ""}`);
      return hosts.map((one) => ({ item: targetOf(one, path), origin, parent: entry }));
    } catch (error) {
      throw atOrigin(error, origin);
    }
  };
}
