import { addressBits, isAddress } from "../base/address.ts";
import { parseHost } from "./host.ts";
import { invalidTarget } from "./invalid_target.ts";
import { loginOf, parsePort, parseUser } from "./login.ts";
import { percentDecode } from "./percent.ts";
import type { CidrTarget, Login, Target } from "./target.ts";
import { oneOrRange, type Term } from "./term.ts";

/** With `dns`, as with no scheme, the host's own form says whether it is a name or an address. */
type HostScheme = "ip" | "ssh" | "dns" | "cidr";

/** Any other scheme before a number is a host with its port, so a new kind takes no host's name away. */
export const ALWAYS_SCHEME = /^(file|local|job|inventory)$/i;

/** Makes the reader of what follows a host scheme's colon. */
export function hostUriParser(scheme: HostScheme): (rest: string, defaults: Login) => Term {
  const form = `${scheme}://[user@]HOST[:port]${scheme === "cidr" ? "/PREFIX" : ""}`;
  return (rest, defaults) => {
    const body = rest.slice(2, rest.endsWith("/") ? -1 : undefined);
    const slash = slashOutsideBrackets(body);
    if (!rest.startsWith("//") || body === "" || (slash >= 0) !== (scheme === "cidr")) {
      throw invalidTarget(`${scheme}:${rest}`, "is a malformed URI", `Write ${form}.`);
    }
    const written = slash < 0 ? body : body.slice(0, slash);
    const authority = written.includes("%") ? written.replace(/^.*@|%25(?=\w)/gs, percentDecode) : written;
    return parseAuthority(authority, scheme, defaults, slash < 0 ? undefined : body.slice(slash + 1));
  };
}

export function parseAuthority(text: string, scheme: HostScheme, defaults: Login, prefix?: string): Term {
  const at = text.lastIndexOf("@");
  const user = at < 0 ? defaults.user : parseUser(text.slice(0, at));
  const [host, port] = splitPort(text.slice(at + 1));
  if (host === "") throw invalidTarget(text, "names no host", "Write [user@]host[:port].");
  if (/^vm$/i.test(host) && /^[a-z]/i.test(port ?? "")) {
    throw invalidTarget(text, "is not a virtual machine", `Write vm:${port} alone: its user is always root.`);
  }
  const login = loginOf(user, port === undefined ? defaults.port : parsePort(port));
  return oneOrRange(host, (one) => hostTarget(scheme, one, login, prefix));
}

function hostTarget(scheme: HostScheme, text: string, login: Login, prefix?: string): Target {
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

function splitPort(text: string): readonly [host: string, port?: string] {
  const colon = text.indexOf(":");
  if (colon < 0) return [text];
  if (colon === text.lastIndexOf(":")) {
    // The colon of Ansible's `web[1:3]` is a fault in the range, not a port.
    return /^[^[]*\]/.test(text.slice(colon)) ? [text] : [text.slice(0, colon), text.slice(colon + 1)];
  }
  const bracketed = /^\[(.*:.*)\](?::([^\]]*))?$/s.exec(text);
  return bracketed ? [bracketed[1], bracketed[2]] : [text];
}

/** A slash inside brackets is a range's step. */
export function slashOutsideBrackets(text: string): number {
  if (!text.includes("/")) return -1;
  for (let index = 0, depth = 0; index < text.length; index++) {
    if (text[index] === "[") depth++;
    else if (text[index] === "]") depth--;
    else if (text[index] === "/" && depth === 0) return index;
  }
  return -1;
}

export function uriAuthority(host: string, { user, port }: Login): string {
  const text = host.includes(":") ? `[${host.replace("%", "%25")}]` : host;
  return `${user === undefined ? "" : `${encodeURIComponent(user)}@`}${text}${port === undefined ? "" : `:${port}`}`;
}

export function shortAuthority(host: string, login: Login): string {
  const { user, port } = login;
  if (user === undefined && port === undefined) return host;
  // `file:22` and `local:22` would be read as schemes.
  if (user === undefined && ALWAYS_SCHEME.test(host)) return `dns://${uriAuthority(host, login)}`;
  const text = host.includes(":") ? `[${host}]` : host;
  return `${user === undefined ? "" : `${user}@`}${text}${port === undefined ? "" : `:${port}`}`;
}
