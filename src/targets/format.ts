import type { IpTarget, Login, Resolved, Target } from "./target.ts";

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
    case "job":
      return `job:${target.job}${target.query === undefined ? "" : `?${target.query}`}`;
    case "file":
      // Whatever separates targets or starts a comment is escaped, so that the URI stays one word of a list.
      return `file:${target.path.startsWith("/") ? "//" : ""}${target.path.replace(/[^\w./~+=-]/gu, percentEncode)}`;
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
    case "local":
    case "ssh":
    case "file":
    case "job":
      return targetUri(target);
  }
}

/** A target's name, else its address. */
export function hostOf(target: Resolved): string {
  switch (target.kind) {
    case "local":
      return "localhost";
    case "ip":
      return target.name ?? target.address;
    case "ssh":
      return target.host;
    case "dns":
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
  return target.kind === "local" ? "local:" : shortAuthority(hostOf(target), target);
}

/** The inverse of `targetUri`. It trusts its input, so it is only for URIs that astu wrote. */
export function parseResolved(uri: string, name?: string | null, oneOfSeveral = false): Resolved {
  if (uri.startsWith("local:")) return { kind: "local" };
  const match = /^(ip|ssh|dns):\/\/(?:([^@]+)@)?(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(uri);
  if (!match) throw new TypeError(`not the URI of a resolved target: ${uri}`);
  const [, kind, user, bracketed, plain, port] = match;
  const host = plain ?? bracketed.replace("%25", "%");
  const login: { user?: string; port?: number } = {};
  if (user) login.user = decodeURIComponent(user);
  if (port) login.port = Number(port);
  if (kind === "ssh") return { kind, host, ...login };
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
  if (user === undefined && /^(file|local|job)$/i.test(host)) return `dns://${uriAuthority(host, login)}`;
  const text = host.includes(":") ? `[${host}]` : host;
  return `${user === undefined ? "" : `${user}@`}${text}${port === undefined ? "" : `:${port}`}`;
}

function percentEncode(char: string): string {
  const encoded = encodeURIComponent(char);
  return encoded === char ? `%${char.charCodeAt(0).toString(16).toUpperCase()}` : encoded;
}
