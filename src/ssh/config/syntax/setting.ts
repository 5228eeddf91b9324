import { CA_SIGNATURES, CIPHERS, HOST_KEYS, KEY_EXCHANGES, MACS, USER_KEYS } from "../algorithms.ts";
import {
  algorithms,
  assignments,
  commandWords,
  count,
  domains,
  duration,
  jump,
  keywordChoice,
  persistence,
  port,
  rekeyLimit,
  template,
  templates,
  variableNames,
  word,
} from "./arguments.ts";
import { REPORTED_KEYWORDS } from "./other_keywords.ts";
import type { Line } from "./split_line.ts";
import { isNone, type Setting } from "../values.ts";
import type { HostKeyChecking } from "../host_settings.ts";

type Reader = (line: Line) => Setting;

const FLAG = { yes: true, true: true, no: false, false: false };
const CANONICALIZE: Readonly<Record<string, boolean | "always">> = { ...FLAG, always: "always" };
const PUBKEY = { ...FLAG, "unbound": true, "host-bound": true };
const FAMILY = { any: "any", inet: "4", inet6: "6" } as const;
const POLICY: Readonly<Record<string, HostKeyChecking>> = {
  "yes": "strict",
  "true": "strict",
  "ask": "strict",
  "accept-new": "accept-new",
  "no": "lenient",
  "false": "lenient",
  "off": "lenient",
};

const READERS: Readonly<Record<string, Reader>> = {
  HostName: (line) => ({ key: "hostName", value: template(line) }),
  User: (line) => ({ key: "user", value: template(line) }),
  Port: (line) => ({ key: "port", value: port(line) }),
  ProxyJump: (line) => ({ key: "proxyJump", value: jump(line) }),
  ProxyCommand: (line) => ({ key: "proxyCommand", value: template(line, line.rest) }),
  Tag: (line) => ({ key: "tag", value: word(line) }),
  CanonicalizeHostname: (line) => ({ key: "canonicalize", value: keywordChoice(line, CANONICALIZE) }),
  CanonicalDomains: (line) => ({ key: "canonicalDomains", value: domains(line) }),
  CanonicalizeFallbackLocal: (line) => ({ key: "canonicalFallback", value: keywordChoice(line, FLAG) }),
  CanonicalizePermittedCNAMEs: (line) => ({ key: "followsCnames", value: !isNone(line.words[0]) }),
  RevokedHostKeys: (line) => ({ key: "revokedHostKeys", value: templates(line) }),
  KnownHostsCommand: (line) => ({ key: "knownHostsCommand", value: commandWords(line) }),
  GSSAPIAuthentication: (line) => ({ key: "kerberos", value: keywordChoice(line, FLAG) }),
  IdentityFile: (line) => ({ key: "identityFiles", value: [template(line)] }),
  IdentitiesOnly: (line) => ({ key: "identitiesOnly", value: keywordChoice(line, FLAG) }),
  IdentityAgent: (line) => ({ key: "identityAgent", value: template(line) }),
  HostKeyAlias: (line) => ({ key: "hostKeyAlias", value: word(line).toLowerCase() }),
  StrictHostKeyChecking: (line) => ({ key: "hostKeys", value: keywordChoice(line, POLICY) }),
  UserKnownHostsFile: (line) => ({ key: "userKnownHostsFiles", value: templates(line) }),
  GlobalKnownHostsFile: (line) => ({ key: "globalKnownHostsFiles", value: templates(line) }),
  HashKnownHosts: (line) => ({ key: "hashKnownHosts", value: keywordChoice(line, FLAG) }),
  NoHostAuthenticationForLocalhost: (line) => ({ key: "trustLocalhost", value: keywordChoice(line, FLAG) }),
  CanonicalizeMaxDots: (line) => ({ key: "canonicalMaxDots", value: count(line) }),
  CertificateFile: (line) => ({ key: "certificateFiles", value: [template(line)] }),
  ForwardAgent: (line) => ({
    key: "forwardAgent",
    value: Object.hasOwn(FLAG, word(line).toLowerCase()) ? keywordChoice(line, FLAG) : template(line),
  }),
  ServerAliveInterval: (line) => ({ key: "serverAliveIntervalMs", value: duration(line) }),
  ServerAliveCountMax: (line) => ({ key: "serverAliveCountMax", value: count(line) }),
  SendEnv: (line) => ({ key: "sendEnv", value: variableNames(line) }),
  SetEnv: (line) => ({ key: "setEnv", value: assignments(line) }),
  PreferredAuthentications: (line) => ({ key: "preferredAuthentications", value: word(line).split(",") }),
  PubkeyAuthentication: (line) => ({ key: "publickey", value: keywordChoice(line, PUBKEY) }),
  KbdInteractiveAuthentication: (line) => ({ key: "keyboard-interactive", value: keywordChoice(line, FLAG) }),
  PasswordAuthentication: (line) => ({ key: "password", value: keywordChoice(line, FLAG) }),
  BatchMode: (line) => ({ key: "batchMode", value: keywordChoice(line, FLAG) }),
  AddressFamily: (line) => ({ key: "addressFamily", value: keywordChoice(line, FAMILY) }),
  KexAlgorithms: (line) => ({ key: "keyExchanges", value: algorithms(line, KEY_EXCHANGES) }),
  HostKeyAlgorithms: (line) => ({ key: "hostKeyAlgorithms", value: algorithms(line, HOST_KEYS) }),
  Ciphers: (line) => ({ key: "ciphers", value: algorithms(line, CIPHERS) }),
  MACs: (line) => ({ key: "macs", value: algorithms(line, MACS) }),
  CASignatureAlgorithms: (line) => ({ key: "caSignatures", value: algorithms(line, CA_SIGNATURES) }),
  PubkeyAcceptedAlgorithms: (line) => ({ key: "pubkeyAlgorithms", value: algorithms(line, USER_KEYS) }),
  RequiredRSASize: (line) => ({ key: "leastRsaBits", value: count(line) }),
  ControlPersist: (line) => ({ key: "controlPersistMs", value: persistence(line) }),
  RekeyLimit: (line) => ({ key: "rekeyLimit", value: rekeyLimit(line) }),
  PermitLocalCommand: (line) => ({ key: "permitLocalCommand", value: keywordChoice(line, FLAG) }),
  ClearAllForwardings: (line) => ({ key: "clearForwardings", value: keywordChoice(line, FLAG) }),
  ConnectTimeout: (line) => ({ key: "connectTimeoutMs", value: duration(line) }),
};

const OLDER_NAMES: Readonly<Record<string, Reader>> = {
  ChallengeResponseAuthentication: READERS.KbdInteractiveAuthentication,
  SkeyAuthentication: READERS.KbdInteractiveAuthentication,
  TISAuthentication: READERS.KbdInteractiveAuthentication,
  DSAAuthentication: READERS.PubkeyAuthentication,
  IdentityFile2: READERS.IdentityFile,
  ProtocolKeepAlives: READERS.ServerAliveInterval,
  SetupTimeOut: READERS.ServerAliveInterval,
  PubkeyAcceptedKeyTypes: READERS.PubkeyAcceptedAlgorithms,
  RSAMinSize: READERS.RequiredRSASize,
};

const ALL: readonly (readonly [string, Reader])[] = [
  ...Object.entries({ ...READERS, ...OLDER_NAMES }),
  ...Object.entries(REPORTED_KEYWORDS).map(([keyword, { idle }]): [string, Reader] => [
    keyword,
    (line) => ({ key: "reported", value: { [keyword]: !idle.test(line.words.join(" ")) } }),
  ]),
];

/** The keywords that astu honours or reports, as the manual spells them. */
export const KEYWORDS: readonly string[] = ALL.map(([keyword]) => keyword);

const BY_KEYWORD = new Map(ALL.map(([keyword, reader]) => [keyword.toLowerCase(), reader]));

/** Checks and reads a line, if its keyword is one of `KEYWORDS`. */
export function readSetting(line: Line): Setting | undefined {
  return BY_KEYWORD.get(line.keyword.toLowerCase())?.(line);
}
