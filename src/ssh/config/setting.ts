import { parseDuration } from "../../base/duration.ts";
import { invalidLine, type Origin } from "./origin.ts";
import type { Line } from "./split_line.ts";

/** What to do with a host key that known_hosts does not vouch for. */
export type HostKeyPolicy = "strict" | "accept-new" | "off";

/** A value whose tokens are filled in for each host. */
export interface Template extends Origin {
  readonly text: string;
}

/** What ssh_config can say about one host. */
export interface Values {
  hostName?: Template;
  user?: string;
  port?: number;
  /** Whichever of these two comes first shuts the other out, but `ProxyJump none` leaves room for a command. */
  proxyJump?: Template;
  proxyCommand?: Template;
  tag?: string;
  canonicalize?: boolean;
  canonicalDomains?: boolean;
  /** The one setting that adds up. Of every other, the first value wins. */
  identityFiles?: readonly Template[];
  identitiesOnly?: boolean;
  identityAgent?: Template;
  hostKeyAlias?: string;
  hostKeys?: HostKeyPolicy;
  userKnownHostsFiles?: readonly Template[];
  globalKnownHostsFiles?: readonly Template[];
  hashKnownHosts?: boolean;
  revokedHostKeys?: boolean;
  connectTimeoutMs?: number;
}

/** One line's contribution. */
export type Setting = { [Key in keyof Values]-?: { readonly key: Key; readonly value: Values[Key] } }[keyof Values];

const FLAG = { yes: true, true: true, no: false, false: false };
const POLICY: Readonly<Record<string, HostKeyPolicy>> = {
  "yes": "strict",
  "true": "strict",
  "ask": "strict",
  "accept-new": "accept-new",
  "no": "off",
  "false": "off",
  "off": "off",
};

const READERS: Readonly<Record<string, (line: Line) => Setting>> = {
  HostName: (line) => ({ key: "hostName", value: template(line) }),
  User: (line) => ({ key: "user", value: word(line) }),
  Port: (line) => ({ key: "port", value: port(line) }),
  ProxyJump: (line) => ({ key: "proxyJump", value: template(line, line.words[0]) }),
  ProxyCommand: (line) => ({ key: "proxyCommand", value: template(line, line.rest) }),
  Tag: (line) => ({ key: "tag", value: word(line) }),
  CanonicalizeHostname: (line) => ({ key: "canonicalize", value: choice(line, { ...FLAG, always: true }) }),
  CanonicalDomains: (line) => ({ key: "canonicalDomains", value: !isNone(line.words[0]) }),
  IdentityFile: (line) => ({ key: "identityFiles", value: [template(line)] }),
  IdentitiesOnly: (line) => ({ key: "identitiesOnly", value: choice(line, FLAG) }),
  IdentityAgent: (line) => ({ key: "identityAgent", value: template(line) }),
  HostKeyAlias: (line) => ({ key: "hostKeyAlias", value: word(line).toLowerCase() }),
  StrictHostKeyChecking: (line) => ({ key: "hostKeys", value: choice(line, POLICY) }),
  UserKnownHostsFile: (line) => ({ key: "userKnownHostsFiles", value: templates(line) }),
  GlobalKnownHostsFile: (line) => ({ key: "globalKnownHostsFiles", value: templates(line) }),
  HashKnownHosts: (line) => ({ key: "hashKnownHosts", value: choice(line, FLAG) }),
  RevokedHostKeys: (line) => ({ key: "revokedHostKeys", value: !isNone(word(line)) }),
  ConnectTimeout: (line) => ({ key: "connectTimeoutMs", value: duration(line) }),
};

/** The keywords that astu honours, as the manual spells them. */
export const KEYWORDS: readonly string[] = Object.keys(READERS);

const BY_KEYWORD = new Map(KEYWORDS.map((keyword) => [keyword.toLowerCase(), READERS[keyword]]));

/** Checks and reads a line, if its keyword is one that astu honours. */
export function readSetting(line: Line): Setting | undefined {
  return BY_KEYWORD.get(line.keyword.toLowerCase())?.(line);
}

/** Whether a value is the word that turns its setting off. */
export function isNone(text: string): boolean {
  return text.toLowerCase() === "none";
}

function word(line: Line): string {
  if (line.words.length > 1) {
    throw invalidLine(line, `${line.keyword} takes one value`, "Put a value that holds spaces in double quotes.");
  }
  return line.words[0];
}

function template(line: Line, text = word(line)): Template {
  return { text, file: line.file, line: line.line };
}

function templates(line: Line): Template[] {
  if (!line.words.some(isNone)) return line.words.map((text) => template(line, text));
  if (line.words.length > 1) throw invalidLine(line, `"none" must be the only value of ${line.keyword}`);
  return [];
}

function choice<T>(line: Line, choices: Readonly<Record<string, T>>): T {
  const text = word(line).toLowerCase();
  if (Object.hasOwn(choices, text)) return choices[text];
  throw invalidLine(line, `${line.keyword} cannot be "${text}"`, `Use one of: ${Object.keys(choices).join(", ")}.`);
}

function port(line: Line): number {
  const text = word(line);
  const number = text === "ssh" ? 22 : /^\+?\d+$/.test(text) ? Number(text) : 0;
  if (number >= 1 && number <= 65535) return number;
  throw invalidLine(line, `"${text}" is not a port`, "A port is a number from 1 to 65535.");
}

function duration(line: Line): number | undefined {
  const text = word(line).toLowerCase();
  // To `ssh`, "none" leaves the setting open for a later line.
  if (text === "none") return undefined;
  if (/^(\d+[smhdw])*\d+[smhdw]?$/.test(text)) return parseDuration(text.replace(/\d$/, "$&s"));
  throw invalidLine(line, `"${text}" is not a time`, "Write it as 10, 30s or 1m30s.");
}
