import { fromHome } from "../../base/absolute_path.ts";
import { AstuError } from "../../base/error.ts";
import type { AnsibleHost, AnsibleInventory } from "../../inventory/ansible/read.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { parseJump } from "../../ssh/config/jump.ts";
import { isPlainJump } from "../ssh_host.ts";
import { foldTargets } from "../../targets/fold.ts";
import { parseHost } from "../../targets/host.ts";
import { invalidTarget, printable } from "../../targets/invalid_target.ts";
import { parseUser } from "../../targets/login.ts";
import type { Resolved, SshTarget } from "../../targets/target.ts";
import { isNamedByUser } from "../exec/named.ts";
import type { AnsibleTarget } from "./kind.ts";
import { inventoryOf, openAnsible } from "./open.ts";
import { scriptListing } from "./script.ts";

/** An Ansible inventory becomes its hosts, or those that a pattern picks, or the one of a name. */
export async function expandAnsible(target: AnsibleTarget, context: ResolveContext, entry: Entry): Promise<Entry[]> {
  const inventory = await openAnsible(target.path, context, target.named ?? isNamedByUser(entry, context));
  return hostEntries(inventory, target, context, entry);
}

/** The hosts in the JSON that a target file holds. */
export function expandListing(path: string, text: string, context: ResolveContext, entry: Entry): Entry[] {
  return hostEntries(inventoryOf(path, text, context, false), { path }, context, entry);
}

/** The hosts in the JSON that a program which the user named has printed. */
export async function expandScriptOutput(
  path: string,
  text: string,
  context: ResolveContext,
  entry: Entry,
): Promise<Entry[]> {
  const listing = await scriptListing(fromHome(path, context.env?.HOME), context, text);
  return hostEntries(inventoryOf(path, listing, context, true), { path }, context, entry);
}

/** The hosts of an inventory that a target picks, each with its variables, as what `parent` expands to. */
export function hostEntries(
  inventory: AnsibleInventory,
  { path, group, host }: Omit<AnsibleTarget, "kind">,
  context: ResolveContext,
  parent: Entry,
): Entry[] {
  const hosts = host === undefined ? inventory.matching(group) : [inventory.named(host)];
  if (hosts.length === 0) context.warn(`${printable(path)} has no hosts${group ? ` in ${printable(group)}` : ""}`);
  const here = hosts.filter(({ connection, name }) =>
    connection === "local" && !["localhost", "127.0.0.1"].includes(name)
  );
  if (here.length > 0) {
    const names = printable(foldTargets(here.map(({ name }) => name)));
    context.warn(`ansible_connection=local makes this machine stand for ${names} of ${printable(path)}`);
  }
  const { origin } = parent;
  return hosts.map((one) => ({
    item: targetOf(one, path, context),
    origin,
    parent,
    vars: (name) => inventory.variable(one.name, name),
  }));
}

function targetOf(found: AnsibleHost, path: string, { login, env }: ResolveContext): Resolved {
  const { name, address, connection, keyFile, proxy, port = login.port } = found;
  if (connection === "local") return { kind: "local", name };
  if (connection !== undefined) return { kind: "unreachable", path, name, connection: printable(connection), address };
  try {
    // It has been checked, and only an IPv6 address has other spellings.
    const host = address.includes(":") ? parseHost(address) : address;
    const target: { -readonly [Key in keyof SshTarget]: SshTarget[Key] } = { kind: "ssh", host, name, ansible: path };
    const user = found.user === undefined ? login.user : parseUser(found.user);
    if (user !== undefined) target.user = user;
    if (port !== undefined) target.port = port;
    if (keyFile) {
      const key = fromHome(keyFile, env?.HOME);
      // A resume may start in another folder.
      target.keyFile = key.startsWith("/") ? key : `${Deno.cwd()}/${key}`;
    }
    if (proxy) target.proxy = checkedProxy(proxy);
    if (host !== address) target.written = address;
    return target;
  } catch (error) {
    if (!(error instanceof AstuError)) throw error;
    throw new AstuError(error.code, `cannot use ${printable(name)} of ${printable(path)}: ${error.message}`, error);
  }
}

function checkedProxy(proxy: string): string {
  const [, jump] = /^ProxyJump=(.*)$/.exec(proxy) ?? [];
  if (jump === undefined || (isPlainJump(proxy) && parseJump(jump.replace(/%./g, "1")))) return proxy;
  throw invalidTarget(jump, "is not a list of jump hosts", "Write each as [user@]host[:port], with commas between.");
}
