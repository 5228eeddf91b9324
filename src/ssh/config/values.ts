import { matchesPattern } from "../../base/pattern.ts";
import type { AlgorithmList } from "./algorithms.ts";
import type { HostKeyChecking, RekeyLimit } from "./host_settings.ts";
import type { LineOrigin } from "./syntax/origin.ts";

/** A value whose tokens are filled in for each host. */
export interface TokenText extends LineOrigin {
  readonly text: string;
}

/** What ssh_config can say about one host. The first value wins, but for the few that `assign` adds up. */
export interface Values {
  hostName?: TokenText;
  /** Text where a target names it, and nothing in it is filled in. */
  user?: string | TokenText;
  port?: number;
  /** Whichever of these two comes first shuts the other out, but `ProxyJump none` leaves room for a command. */
  proxyJump?: TokenText;
  proxyCommand?: TokenText;
  tag?: string;
  canonicalize?: boolean | "always";
  canonicalMaxDots?: number;
  canonicalDomains?: readonly string[];
  canonicalFallback?: boolean;
  followsCnames?: boolean;
  identityFiles?: readonly TokenText[];
  identitiesOnly?: boolean;
  identityAgent?: TokenText;
  hostKeyAlias?: string;
  hostKeys?: HostKeyChecking;
  userKnownHostsFiles?: readonly TokenText[];
  globalKnownHostsFiles?: readonly TokenText[];
  hashKnownHosts?: boolean;
  trustLocalhost?: boolean;
  revokedHostKeys?: readonly TokenText[];
  /** The program and its arguments, or nothing for `none`. */
  knownHostsCommand?: readonly TokenText[];
  certificateFiles?: readonly TokenText[];
  forwardAgent?: boolean | TokenText;
  serverAliveIntervalMs?: number;
  serverAliveCountMax?: number;
  sendEnv?: readonly string[];
  setEnv?: readonly (readonly [string, string])[];
  preferredAuthentications?: readonly string[];
  publickey?: boolean;
  "keyboard-interactive"?: boolean;
  password?: boolean;
  kerberos?: boolean;
  batchMode?: boolean;
  addressFamily?: "4" | "6" | "any";
  keyExchanges?: AlgorithmList;
  hostKeyAlgorithms?: AlgorithmList;
  ciphers?: AlgorithmList;
  macs?: AlgorithmList;
  caSignatures?: AlgorithmList;
  pubkeyAlgorithms?: AlgorithmList;
  leastRsaBits?: number;
  rekeyLimit?: Partial<RekeyLimit>;
  permitLocalCommand?: boolean;
  clearForwardings?: boolean;
  /** For each keyword that astu cannot honour, whether it asks for anything. */
  reported?: Readonly<Record<string, boolean>>;
  connectTimeoutMs?: number;
  /** 0 is not at all. */
  controlPersistMs?: number;
}

/** One line's contribution. */
export type Setting = { [Key in keyof Values]-?: { readonly key: Key; readonly value: Values[Key] } }[keyof Values];

/** Adds a line to what the earlier ones have settled. */
export function assign(values: Values, setting: Setting): void {
  switch (setting.key) {
    case "identityFiles":
    case "certificateFiles":
      values[setting.key] = [...values[setting.key] ?? [], ...setting.value ?? []];
      return;
    case "sendEnv":
      values.sendEnv = setting.value?.reduce(addOrRemove, values.sendEnv ?? []);
      return;
    case "reported":
      values.reported = { ...setting.value, ...values.reported };
      return;
    case "rekeyLimit":
      // To `ssh`, the size and the time are two settings.
      values.rekeyLimit = { ...setting.value, ...values.rekeyLimit };
      return;
    case "forwardAgent":
      // To `ssh`, whether to forward and which socket are two settings.
      if (values.forwardAgent === true && typeof setting.value === "object") values.forwardAgent = setting.value;
      break;
    case "proxyJump":
      if (values.proxyCommand) return;
      break;
    case "proxyCommand":
      if (values.proxyJump && !isNone(values.proxyJump.text)) return;
  }
  (values as Record<keyof Values, unknown>)[setting.key] ??= setting.value;
}

function addOrRemove(patterns: readonly string[], text: string): readonly string[] {
  return text[0] === "-" ? patterns.filter((held) => !matchesPattern(held, text.slice(1))) : [...patterns, text];
}

/** Whether a value is the word that turns its setting off. */
export function isNone(text: string): boolean {
  return text.toLowerCase() === "none";
}
