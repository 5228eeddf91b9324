import type { Groups } from "./groups.ts";
import { faultAt, type FilePlace } from "./place.ts";
import { type AnsibleValue, type AnsibleVariables, templated } from "./variables.ts";

/** What an inventory script, or `ansible-inventory`, prints for `--list`. */
export type AnsibleListing = Readonly<Record<string, unknown>>;

const SHAPE = 'Write it as {"web": {"hosts": ["w1"]}, "_meta": {"hostvars": {}}}.';

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The JSON object that is all of this text, if one is. */
export function jsonObject(text: string): Record<string, unknown> | undefined {
  try {
    return /^\s*\{/.test(text) ? JSON.parse(text) : undefined;
  } catch {
    // The parser's message would quote the text, which may hold a password.
    return undefined;
  }
}

/** A static inventory may be JSON too, but has no lists of hosts or groups. */
export function isListing(object: AnsibleListing): boolean {
  const hasList = (group: unknown): boolean =>
    Array.isArray(group) || (isMapping(group) && (Array.isArray(group.hosts) || Array.isArray(group.children)));
  return "_meta" in object || (!("plugin" in object) && Object.values(object).some(hasList));
}

/** Each host's variables by its name. Without them, a script must be asked about each host. */
export function hostvarsOf({ _meta }: AnsibleListing): Record<string, unknown> | undefined {
  return isMapping(_meta) && isMapping(_meta.hostvars) ? _meta.hostvars : undefined;
}

/** Adds what a listing declares. Its names hold no ranges or ports. */
export function readListing(listing: AnsibleListing, file: string, groups: Groups): void {
  const place = { file, line: 0 };
  function namesIn(list: unknown, what: string): string[] {
    if (list === undefined) return [];
    if (Array.isArray(list) && list.every((name) => typeof name === "string" && name !== "")) return list;
    throw faultAt(place, `${what} are not a list of names`, SHAPE);
  }
  for (const [name, given] of Object.entries(listing)) {
    if (name === "_meta") continue;
    const group = groups.declare(name);
    if (isMapping(given) && Object.keys(given).length === 0) continue;
    const { hosts, vars, children }: AnsibleListing = isMapping(given) ? given : { hosts: given };
    // Ansible would make a host of the key, so `{"error": {"code": 403}}` would be the host `error`.
    if (hosts === undefined && vars === undefined && children === undefined) {
      throw faultAt(place, `the group ${name} has no hosts, children or vars`, SHAPE);
    }
    for (const host of namesIn(hosts, `the hosts of ${name}`)) groups.addHost(group, host, place);
    if (vars !== undefined) groups.setAll(group, jsonVariables(vars, name, place));
    for (const child of namesIn(children, `the children of ${name}`)) groups.adopt(group, groups.declare(child), place);
  }
  const hostvars = hostvarsOf(listing) ?? {};
  for (const host of groups.hosts.values()) {
    if (!Object.hasOwn(hostvars, host.name)) continue;
    host.variables = host.variables.concat(jsonVariables(hostvars[host.name], host.name, place));
  }
}

export function jsonVariables(object: unknown, owner: string, place: FilePlace): AnsibleVariables {
  if (isMapping(object)) return new JsonVariables(object, place);
  throw faultAt(place, `the variables of ${owner} are not a mapping`, SHAPE);
}

class JsonVariables implements AnsibleVariables {
  constructor(private readonly object: Record<string, unknown>, private readonly place: FilePlace) {}

  keys(): Iterable<string> {
    return Object.keys(this.object);
  }

  get(name: string): AnsibleValue | undefined {
    return Object.hasOwn(this.object, name) ? jsonValue(this.object[name], this.place) : undefined;
  }
}

export function jsonValue(value: unknown, place: FilePlace): AnsibleValue {
  if (typeof value === "string") return templated(value, place);
  if (value === null) return { ...place, text: null };
  if (typeof value !== "object") {
    if (Number.isSafeInteger(value)) return { ...place, text: String(value) };
    // A larger whole number has lost its last digits by now.
    return { ...place, text: String(value), obstacle: Number.isInteger(value) ? "literal" : "typed" };
  }
  const { __ansible_unsafe: unsafe, __ansible_vault: vault } = value as Record<string, unknown>;
  if (typeof unsafe === "string") return { ...place, text: unsafe };
  return { ...place, text: "", obstacle: vault === undefined ? "composite" : "vault" };
}
