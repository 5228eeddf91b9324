import type { AstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";
import { CUSTOM_SCHEME, parseCustom } from "./custom.ts";
import { invalidTarget, passwordRefusal } from "./invalid_target.ts";
import { parseJobQuery } from "./job_query.ts";
import { parseK8s } from "./k8s.ts";
import { parseAnsible, parseGroup, parseInventoryName } from "./listed.ts";
import { loginOf, parsePort, parseUser } from "./login.ts";
import { percentDecode } from "./percent.ts";
import { firstHost, parseRange } from "./range.ts";
import type { Login } from "./target.ts";
import { fillTemplate, type Template, type Term } from "./term.ts";
import { parseVm } from "./vm.ts";

/** Reads what follows a scheme's colon. */
type SchemeParser = (rest: string, defaults: Login) => Term;

const SCHEMES: ReadonlyMap<string, SchemeParser> = new Map([
  ["local", parseLocal],
  ["ip", hostScheme("ip")],
  ["tcp", hostScheme("ip")],
  ["ssh", hostScheme("ssh")],
  ["dns", hostScheme("dns")],
  ["cidr", hostScheme("cidr")],
  ["file", parseFile],
  ["k8s", parseK8s],
  ["vm", parseVm],
  ["job", parseJobQuery],
  ["inventory", parseInventoryName],
  ["ansible", parseAnsible],
]);

/** What stands before the slash of a block, well formed or not. Before any other slash stands a folder. */
const BLOCK_ADDRESS = /^(?:.*@)?(?:[\d[][\d[\],/-]*\.[\d.[\],/-]*(?::\d*)?|[\da-f[\],/-]*:[\da-f[\],/-]*:.*)$/i;

/** Reads one URI or short form, which may hold ranges. `defaults` fills in a user or port that it does not name. */
export function parseTerm(text: string, defaults: Login = {}): Term {
  if (text.includes(":")) {
    if (holdsPassword(text)) throw passwordRefusal();
    const [, scheme, rest] = /^([a-z][a-z\d+.-]*):(.*)$/is.exec(text) ?? [];
    if (scheme !== undefined && isScheme(scheme, rest)) {
      if (CUSTOM_SCHEME.test(scheme.toLowerCase())) return parseCustom(scheme.toLowerCase(), rest);
      const parse = SCHEMES.get(scheme.toLowerCase());
      if (!parse) throw unknownScheme(text, scheme, rest);
      return parse(rest, defaults);
    }
  }
  if (text.startsWith("@")) return parseGroup(text.slice(1));
  const slash = slashOutsideBrackets(text);
  if (slash < 0) return parseAuthority(text, "dns", defaults);
  if (!BLOCK_ADDRESS.test(text.slice(0, slash))) return { kind: "file", path: text };
  return parseAuthority(text.slice(0, slash), "cidr", defaults, text.slice(slash + 1));
}

/** Whether text starts as an `@group`, or as a URI of one of astu's kinds or of a program's. */
export function isUriOrGroup(text: string): boolean {
  const scheme = /^([a-z][a-z\d-]*):/i.exec(text)?.[1].toLowerCase() ?? "";
  return text.startsWith("@") || SCHEMES.has(scheme) || CUSTOM_SCHEME.test(scheme);
}

/** Whether a word has the form `[scheme://]user:password@host`. */
export function holdsPassword(text: string): boolean {
  if (!text.includes("@")) return false;
  if (/^(job:[\w-]*\?|ansible:[.~]*\/(?!\/))/i.test(text)) return false;
  if (/^k8s:/i.test(text)) return /^k8s:(\/\/)?[^/:]*:[^/]*@/i.test(text);
  if (/^file:/i.test(text)) return /^file:\/\/[^/:]*:[^/]*@/i.test(text);
  return /^[^/:]*:(?:\/\/[^:]*:|(?!\/\/)).*@/s.test(text);
}

/** `dns:22` is a host with its port, and `fe80::1` an address. */
function isScheme(scheme: string, rest: string): boolean {
  if (/^(file|local|job|inventory)$/i.test(scheme) || rest.startsWith("//")) return true;
  if (/^vm$/i.test(scheme)) return !/^\d+$/.test(rest);
  return !/^[\d[\]+-]*$/.test(rest) && !(/^[\da-f]{1,4}$/i.test(scheme) && rest.includes(":"));
}

function unknownScheme(text: string, scheme: string, rest: string): AstuError {
  const guess = nearest(scheme, SCHEMES.keys());
  return invalidTarget(
    text,
    `has the unknown scheme "${scheme}"${rest.startsWith("//") ? "" : ", or a port that is not a number"}`,
    `${guess ? `Did you mean ${guess}? ` : ""}The schemes are ${[...SCHEMES.keys()].join(", ")}.`,
  );
}

function parseLocal(rest: string): Term {
  if (/^(\/\/(localhost\/?)?)?$/i.test(rest)) return { kind: "local" };
  throw invalidTarget(`local:${rest}`, "is not this machine", "Write local: alone. It takes no user, host or port.");
}

function parseFile(rest: string): Term {
  const path = percentDecode(rest.replace(/^\/\//, ""));
  if (path === "") {
    throw invalidTarget(`file:${rest}`, "names no file", "Write file:hosts.txt or file:///etc/hosts.txt.");
  }
  return { kind: "file", path };
}

function hostScheme(scheme: Template["scheme"]): SchemeParser {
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

function parseAuthority(text: string, scheme: Template["scheme"], defaults: Login, prefix?: string): Term {
  const at = text.lastIndexOf("@");
  const user = at < 0 ? defaults.user : parseUser(text.slice(0, at));
  const [host, port] = splitPort(text.slice(at + 1));
  if (host === "") throw invalidTarget(text, "names no host", "Write [user@]host[:port].");
  if (/^vm$/i.test(host) && /^[a-z]/i.test(port ?? "")) {
    throw invalidTarget(text, "is not a virtual machine", `Write vm:${port} alone: its user is always root.`);
  }
  const template = { scheme, login: loginOf(user, port === undefined ? defaults.port : parsePort(port)), prefix };
  if (!host.includes("[") && !host.includes("]")) return fillTemplate(template, host);
  const hosts = parseRange(host);
  // A fault that every host shares is reported now, whatever the range's size.
  fillTemplate(template, firstHost(hosts));
  return { kind: "range", hosts, template };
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
function slashOutsideBrackets(text: string): number {
  if (!text.includes("/")) return -1;
  for (let index = 0, depth = 0; index < text.length; index++) {
    if (text[index] === "[") depth++;
    else if (text[index] === "]") depth--;
    else if (text[index] === "/" && depth === 0) return index;
  }
  return -1;
}
