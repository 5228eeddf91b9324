import { addressBits, isAddress } from "../base/address.ts";
import { parseHost } from "./host.ts";
import { invalidTarget } from "./invalid_target.ts";
import { withName } from "./k8s.ts";
import { percentDecode } from "./percent.ts";
import { expandRange, type HostRange } from "./range.ts";
import type { CidrTarget, K8sQuery, Login, Target } from "./target.ts";
import { vmTarget } from "./vm.ts";

/** All that is said about a host but the host itself. */
export interface Template {
  /** With `dns`, as with no scheme, the host's own form says whether it is a name or an address. */
  readonly scheme: "ip" | "ssh" | "dns" | "cidr" | "inventory" | "ansible" | "k8s" | "vm" | "custom";
  readonly login: Login;
  /** A block's prefix length, as it was written. */
  readonly prefix?: string;
  /** The Ansible inventory whose hosts are named, or the custom scheme. */
  readonly path?: string;
  /** All of a `k8s:` target but its name. */
  readonly query?: K8sQuery;
}

/** Targets that differ only in the numbers of their hosts, not yet made. */
export interface TargetRange {
  readonly kind: "range";
  readonly hosts: HostRange;
  readonly template: Template;
}

/** One operand of an expression. */
export type Term = Target | TargetRange;

/** The targets of a range. The caller has checked its size. */
export function targetsOf({ hosts, template }: TargetRange): Target[] {
  return expandRange(hosts).map((host) => fillTemplate(template, host));
}

/** The target with this host, which is checked. */
export function fillTemplate({ scheme, login, prefix, path = "", query }: Template, text: string): Target {
  if (scheme === "k8s") return withName(query!, text);
  if (scheme === "vm") return vmTarget(text);
  if (scheme === "custom") return { kind: "customQuery", scheme: path, name: percentDecode(text) };
  if (scheme === "inventory") return { kind: scheme, name: percentDecode(text) };
  if (scheme === "ansible") return { kind: scheme, path, host: percentDecode(text) };
  if (scheme === "dns" && text.includes("=")) return addressOfName(text, login);
  const host = parseHost(text);
  if (scheme === "ssh") return { kind: "ssh", host, ...login, ...(host !== text && { written: text }) };
  if (isAddress(host)) {
    if (scheme === "cidr") return block(text, host, prefix ?? "", login);
    return { kind: "ip", address: host, ...login, ...(host !== text && { written: text }) };
  }
  if (scheme === "dns") return { kind: "dns", name: host, ...login };
  throw invalidTarget(text, "is not an address", `For a name, write dns://${host} or ssh://${host}.`);
}

/** `NAME=ADDRESS` is that one address, known by that name. */
function addressOfName(text: string, login: Login): Target {
  const parts = text.split("=");
  const [name, address] = parts.length === 2 && parts.every(Boolean) ? parts.map(parseHost) : [];
  if (name && !isAddress(name) && isAddress(address)) {
    return { kind: "ip", address, name, oneOfSeveral: true, ...login };
  }
  throw invalidTarget(text.replace(/=.*/s, "=..."), "is not a host", "Write a name, an address, or NAME=ADDRESS.");
}

function block(text: string, address: string, length: string, login: Login): CidrTarget {
  const bits = addressBits(address);
  // An IPv4-mapped address has become IPv4, and its prefix must follow.
  const dropped = addressBits(text) - bits;
  const prefix = /^(0|[1-9]\d*)$/.test(length) ? Number(length) - dropped : -1;
  if (prefix >= 0 && prefix <= bits && !address.includes("%")) return { kind: "cidr", address, prefix, ...login };
  throw invalidTarget(
    `${text}/${length}`,
    "is not a block",
    `Write [user@]ADDRESS[:port]/PREFIX, with no zone, and a prefix from ${dropped} to ${dropped + bits}.`,
  );
}
