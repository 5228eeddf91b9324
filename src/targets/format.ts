import { customUri } from "./custom.ts";
import { k8sUri } from "./k8s.ts";
import { encodeName, encodePath, percentDecode } from "./percent.ts";
import { parsePodUri } from "./pod.ts";
import { type IpTarget, isSshHost, type Login, type Resolved, type SshTarget, type Target } from "./target.ts";

/** A target's canonical URI. This machine is `local:`. */
export function targetUri(target: Target): string {
  switch (target.kind) {
    case "local":
      return "local:";
    case "ip":
      return `ip://${uriAuthority(target.address, target)}`;
    case "ssh":
      return `ssh://${uriAuthority(target.host, target)}`;
    case "dns":
      return `dns://${uriAuthority(target.name, target)}`;
    case "cidr":
      return `cidr://${uriAuthority(target.address, target)}/${target.prefix}`;
    case "k8s":
    case "pod":
      return k8sUri(target);
    case "vm":
      return `vm:${target.name}`;
    case "custom":
    case "customQuery":
      return customUri(target);
    case "job":
      return `job:${target.job}${target.query === undefined ? "" : `?${target.query}`}`;
    case "file":
      return `file:${target.path.startsWith("/") ? "//" : ""}${encodePath(target.path)}`;
    case "inventory":
      return `inventory:${encodeName(target.name)}`;
    case "group":
      return `@${encodeName(target.name)}`;
    case "ansible": {
      const [key, value] = target.host === undefined ? ["group", target.group] : ["host", target.host];
      return `ansible:${encodePath(target.path)}${value === undefined ? "" : `?${key}=${encodeName(value)}`}`;
    }
  }
}

/** The shortest spelling that parses back to the same target. */
export function shortForm(target: Target): string {
  switch (target.kind) {
    case "ip":
      return shortAuthority(target.address, target);
    case "dns":
      return shortAuthority(target.name, target);
    case "cidr":
      return `${shortAuthority(target.address, target)}/${target.prefix}`;
    case "ssh":
      return listedLabel(target) ?? targetUri(target);
    case "local":
    case "file":
    case "k8s":
    case "pod":
    case "vm":
    case "custom":
    case "customQuery":
    case "job":
    case "inventory":
    case "group":
    case "ansible":
      return targetUri(target);
  }
}

/** What ssh_config knows a target by: its DNS name, else its address. */
export function hostOf(target: Resolved): string {
  switch (target.kind) {
    case "local":
      return "localhost";
    case "ip":
      return target.name ?? target.address;
    case "ssh":
      return target.host;
    case "dns":
    case "custom":
    case "pod":
    case "vm":
      return target.name;
  }
}

/** What `{host}` stands for: the name that an inventory gave the target, else its own name or address. */
export function nameOf(target: Resolved): string {
  return listedName(target) ?? hostOf(target);
}

/** The name that an inventory of either kind gave the target. */
export function listedName(target: Target): string | undefined {
  return target.kind === "ssh" ? target.name : undefined;
}

/** The name of the host in astu's own inventory that a target came from. */
export function inventoryNameOf(target: Resolved): string | undefined {
  return target.kind === "ssh" && target.ansible === undefined ? target.name : undefined;
}

/** What people see in plans: `[user@]name-or-address[:port]`, which `-T` reads as this target and no other. */
export function targetLabel(target: Resolved): string {
  if (target.kind === "ip" && target.oneOfSeveral) return shortAuthority(`${target.name}=${target.address}`, target);
  if (!isSshHost(target)) return targetUri(target);
  return (target.kind === "ssh" && listedLabel(target)) || shortAuthority(hostOf(target), target);
}

/** What names a target beside its own output, where it need not be read back. */
export function shortLabel(target: Resolved): string {
  if (target.kind !== "pod") return listedName(target) ?? targetLabel(target);
  const { cluster, namespace, name, container } = target;
  // An EKS cluster is named by a long ARN that ends with its own name.
  return `${cluster.split("/").at(-1)}/${namespace}/${name}${container && `#${container}`}`;
}

/** Bare, an inventory's name would be read as a DNS name, which may be another machine. */
function listedLabel({ name, ansible }: SshTarget): string | undefined {
  if (name === undefined) return undefined;
  return targetUri(
    ansible === undefined ? { kind: "inventory", name } : { kind: "ansible", path: ansible, host: name },
  );
}

/** The inverse of `targetUri`. It trusts its input, so it is only for URIs that astu wrote. */
export function parseResolved(uri: string, name?: string | null, oneOfSeveral = false): Resolved {
  if (uri.startsWith("local:")) return { kind: "local" };
  if (uri.startsWith("vm:")) return { kind: "vm", name: uri.slice("vm:".length) };
  const custom = uri.startsWith("x-") && uri.split("://");
  if (custom) return { kind: "custom", scheme: custom[0], name: percentDecode(custom[1]) };
  const pod = uri.startsWith("k8s:") && parsePodUri(uri);
  if (pod) return pod;
  const match = /^(ip|ssh|dns):\/\/(?:([^@]+)@)?(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(uri);
  if (!match) throw new TypeError(`not the URI of a resolved target: ${uri}`);
  const [, kind, user, bracketed, plain, port] = match;
  const host = plain ?? bracketed.replace("%25", "%");
  const login: { user?: string; port?: number } = {};
  if (user) login.user = decodeURIComponent(user);
  if (port) login.port = Number(port);
  if (kind === "ssh") return { kind, host, ...login, ...(name && { name }) };
  if (kind === "dns") return { kind, name: host, ...login };
  const target: IpTarget = { kind: "ip", address: host, ...login };
  return name ? { ...target, name, ...(oneOfSeveral && { oneOfSeveral }) } : target;
}

function uriAuthority(host: string, { user, port }: Login): string {
  const text = host.includes(":") ? `[${host.replace("%", "%25")}]` : host;
  return `${user === undefined ? "" : `${encodeURIComponent(user)}@`}${text}${port === undefined ? "" : `:${port}`}`;
}

function shortAuthority(host: string, login: Login): string {
  const { user, port } = login;
  if (user === undefined && port === undefined) return host;
  // `file:22` and `local:22` would be read as schemes.
  if (user === undefined && /^(file|local|job|inventory)$/i.test(host)) return `dns://${uriAuthority(host, login)}`;
  const text = host.includes(":") ? `[${host}]` : host;
  return `${user === undefined ? "" : `${user}@`}${text}${port === undefined ? "" : `:${port}`}`;
}
