import { USER_KEYS } from "./algorithms.ts";
import { isNone } from "./arguments.ts";
import { Environments } from "./environments.ts";
import type { GivenLogin, HostSettings, RekeyLimit, Route } from "./host_settings.ts";
import { type Hop, parseJump } from "./jump.ts";
import { Matcher, remoteOf } from "./matcher.ts";
import { algorithmsOf, authMethodsOf } from "./negotiable.ts";
import { invalidLine } from "./origin.ts";
import type { Item } from "./parser.ts";
import { hopRouteFlags, routeFlags } from "./route_flags.ts";
import { Rules } from "./rules.ts";
import { unsupportedIn, warningsIn } from "./shortfalls.ts";
import { expandCommand, expandPath, expandTokens, type LocalAccount, type Remote, tokensFor } from "./tokens.ts";
import type { HostKeyChecking, HostKeyPolicy, Setting, Template, Values } from "./values.ts";

export type { AuthMethod, GivenLogin, HostSettings, Route } from "./host_settings.ts";
export type { Hop } from "./jump.ts";

/** Where ssh_config comes from, and the flags that override it. */
export interface SshConfigOptions extends LocalAccount {
  /** As `-F`: "none" reads none, and absent reads the user's and the system's. */
  readonly file?: string;
  /** As `-o`: lines such as `User=ops`, which come before those of any file. */
  readonly options?: readonly string[];
  /** As `-J`. */
  readonly jump?: string;
  /** As `-i`. */
  readonly identityFiles?: readonly string[];
  /** Stands in for both the user's and the system's files. */
  readonly knownHostsFile?: string;
  readonly hostKeys?: HostKeyPolicy;
  /** Absent means ssh_config's, else 10 s. 0 is none. */
  readonly connectTimeoutMs?: number;
  /** Stands in for `~/.ssh`. */
  readonly sshFolder?: string;
  /** The text of private keys, by what messages call each. They come first, for jump hosts too. */
  readonly keysInMemory?: ReadonlyMap<string, string>;
  readonly rekeyLimit?: Partial<RekeyLimit>;
}

/** What was read. */
interface Lines {
  /** From `-J` and `-o`. */
  readonly flagged: readonly Setting[];
  readonly items: readonly Item[];
  readonly wantsFinalPass: boolean;
}

/** What the lines make of one host. */
interface Evaluation {
  readonly values: Values;
  readonly remote: Remote;
  readonly route: Route;
}

const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;
/** With three unanswered, a dead connection is given up after a minute. */
const DEFAULT_SERVER_ALIVE_MS = 15_000;
/** What RFC 4253, section 9, recommends. */
const DEFAULT_REKEY_LIMIT: RekeyLimit = { bytes: 1024 ** 3, intervalMs: 3_600_000 };
const SYSTEM_KNOWN_HOSTS = ["/etc/ssh/ssh_known_hosts", "/etc/ssh/ssh_known_hosts2"];
const ROUTING: ReadonlySet<keyof Values> = new Set(
  [
    "hostName",
    "user",
    "port",
    "proxyJump",
    "proxyCommand",
    "tag",
    "hostKeyAlias",
    "canonicalize",
    "canonicalDomains",
    "canonicalMaxDots",
  ] as const,
);

/** ssh_config, read once, with the flags that override it. */
export class SshConfig {
  /** What it was loaded with. */
  readonly options: SshConfigOptions;
  /** The keys named by `-i`. */
  readonly identityFiles: readonly string[];
  /** The agent's socket, for hosts that have no IdentityAgent. */
  readonly agentSocket?: string;
  readonly #lines: Lines;
  readonly #routeFlags: readonly string[];
  readonly #matcher: Matcher;
  readonly #routing: Rules;
  #forTargets?: Rules;
  #forHops?: Rules;
  readonly #environments: Environments;
  readonly #defaultIdentityFiles: readonly string[];
  readonly #defaultKnownHostsFiles: readonly string[];

  constructor(lines: Lines, options: SshConfigOptions) {
    const inUserFolder = (name: string): string => `${options.sshFolder ?? `${options.home}/.ssh`}/${name}`;
    this.options = options;
    this.identityFiles = [...options.keysInMemory?.keys() ?? [], ...options.identityFiles ?? []];
    this.agentSocket = options.env.SSH_AUTH_SOCK || undefined;
    this.#lines = lines;
    this.#routeFlags = routeFlags(options);
    this.#matcher = new Matcher(options);
    this.#routing = new Rules([...lines.flagged, ...lines.items], this.#matcher, (key) => ROUTING.has(key));
    this.#environments = new Environments(options.env);
    this.#defaultIdentityFiles = ["id_rsa", "id_ecdsa", "id_ed25519"].map(inUserFolder);
    this.#defaultKnownHostsFiles = ["known_hosts", "known_hosts2"].map(inUserFolder);
  }

  /** The names that `Host` lines spell out. */
  hostNames(items: readonly Item[] = this.#lines.items): string[] {
    return items.flatMap((item) => {
      if (!("condition" in item)) return [];
      const patterns = item.condition.kind === "host" ? item.condition.patterns : [];
      return [...patterns.filter((pattern) => !/[*?!]/.test(pattern)), ...this.hostNames(item.items)];
    });
  }

  /** Cheap enough to call for each of a million targets. */
  route(host: string, login: GivenLogin): Route {
    if (this.#routing.isEmpty) {
      const { user = this.options.localUser, port = 22 } = login;
      return { hostName: normalize(host), user, port, redirected: false };
    }
    return this.#evaluate(this.#routing, host, login).route;
  }

  settings(host: string, login: GivenLogin): HostSettings {
    this.#forTargets ??= new Rules([...this.#lines.flagged, ...this.#lines.items], this.#matcher, () => true);
    const named = login.keyFile === undefined ? this.identityFiles : [...this.identityFiles, login.keyFile];
    return this.#settle(this.#evaluate(this.#forTargets, host, login), named, true);
  }

  /**
   * The settings of a jump host. `ssh` reaches it with a second `ssh`, which reads the files but gets no `-J`, `-i`
   * or `-o`. Its own proxy counts only for the first hop of a chain.
   */
  hopSettings(hop: Hop, before: readonly Hop[] = []): HostSettings {
    this.#forHops ??= new Rules(this.#lines.items, this.#matcher, () => true);
    const settings = this.#settle(this.#evaluate(this.#forHops, hop.host, hop), [], false);
    const identityFiles = [...this.options.keysInMemory?.keys() ?? [], ...settings.identityFiles];
    return { ...settings, identityFiles, routeFlags: hopRouteFlags(this.options, before) };
  }

  #settle({ values, remote, route }: Evaluation, named: readonly string[], runsCommands: boolean): HostSettings {
    const { options } = this;
    const { forwardAgent, identityAgent, proxyCommand } = values;
    const proxyJump = route.proxy && !proxyCommand ? hopsOf(route.proxy, values.proxyJump!) : undefined;
    const tokens = tokensFor(options, proxyJump ? { ...remote, jumpHost: proxyJump.at(-1)!.host } : remote);
    const path = (template: Template): string => expandPath(template, tokens, options);
    const paths = (templates: readonly Template[]) => templates.filter(({ text }) => !isNone(text)).map(path);
    const configured = values.identityFiles && paths(values.identityFiles);
    const flagged = options.knownHostsFile === undefined ? undefined : [options.knownHostsFile];
    const agentSocket = identityAgent ? this.#namedAgent(identityAgent, path) : this.agentSocket;
    const forwarded = typeof forwardAgent === "object" ? this.#namedAgent(forwardAgent, path) : agentSocket;
    return {
      ...route,
      host: remote.host,
      routeFlags: this.#routeFlags,
      proxyJump,
      proxyCommand: route.proxy && proxyCommand ? expandCommand(proxyCommand, tokens) : undefined,
      addressFamily: values.addressFamily === "any" ? undefined : values.addressFamily,
      identityFiles: configured ? [...new Set([...named, ...configured])] : named,
      defaultIdentityFiles: configured || named.length > 0 ? [] : this.#defaultIdentityFiles,
      certificateFiles: values.certificateFiles ? [...new Set(paths(values.certificateFiles))] : [],
      identitiesOnly: values.identitiesOnly ?? false,
      agentSocket,
      forwardAgent: forwardAgent && runsCommands ? forwarded : undefined,
      authMethods: authMethodsOf(values),
      batchMode: values.batchMode ?? false,
      pubkeyAlgorithms: values.pubkeyAlgorithms?.names ?? USER_KEYS.defaults,
      algorithms: algorithmsOf(values),
      rekeyLimit: {
        bytes: options.rekeyLimit?.bytes || values.rekeyLimit?.bytes || DEFAULT_REKEY_LIMIT.bytes,
        intervalMs: options.rekeyLimit?.intervalMs || values.rekeyLimit?.intervalMs || DEFAULT_REKEY_LIMIT.intervalMs,
      },
      hostKeyAlias: values.hostKeyAlias,
      hostKeys: options.hostKeys ?? checkingOf(values, route),
      userKnownHostsFiles: flagged ?? values.userKnownHostsFiles?.map(path) ?? this.#defaultKnownHostsFiles,
      globalKnownHostsFiles: flagged ? [] : values.globalKnownHostsFiles?.map(path) ?? SYSTEM_KNOWN_HOSTS,
      hashKnownHosts: values.hashKnownHosts ?? false,
      connectTimeoutMs: options.connectTimeoutMs ?? values.connectTimeoutMs ?? DEFAULT_CONNECT_TIMEOUT_MS,
      serverAliveIntervalMs: values.serverAliveIntervalMs ?? DEFAULT_SERVER_ALIVE_MS,
      serverAliveIsDefault: values.serverAliveIntervalMs === undefined,
      serverAliveCountMax: values.serverAliveCountMax ?? 3,
      environment: this.#environments.for(values),
      unsupported: unsupportedIn(values, route, runsCommands),
      warnings: warningsIn(values),
    };
  }

  #evaluate(rules: Rules, host: string, login: GivenLogin): Evaluation {
    const values: Values = { user: login.user, port: login.port };
    rules.apply({ host, values });
    const redirected = values.hostName !== undefined;
    const hostName = normalize(remoteOf({ host, values }, this.options).hostName);
    const needsCanonicalizing = wouldCanonicalize(values, hostName);
    const finalPass = { host, finalName: hostName, values };
    if (this.#lines.wantsFinalPass || values.canonicalize) rules.apply(finalPass);
    const remote = remoteOf(finalPass, this.options);
    let route: Route = { hostName, user: remote.user, port: remote.port, redirected };
    if (needsCanonicalizing) route = { ...route, needsCanonicalizing, redirected: true };
    const via = proxyOf(values);
    if (via) route = { ...route, proxy: expandTokens(via, tokensFor(this.options, remote)), redirected: true };
    return { values, remote, route };
  }

  #namedAgent(template: Template, path: (template: Template) => string): string | undefined {
    if (isNone(template.text)) return undefined;
    if (template.text === "SSH_AUTH_SOCK") return this.agentSocket;
    return /^\$\w+$/.test(template.text) ? this.options.env[template.text.slice(1)] || undefined : path(template);
  }
}

/** Letter case means nothing in a host, but it does in the zone of an IPv6 address. */
function normalize(host: string): string {
  return host.includes("%") ? host : host.toLowerCase();
}

function proxyOf(values: Values): Template | undefined {
  const via = values.proxyCommand ?? values.proxyJump;
  return via && !isNone(via.text) ? via : undefined;
}

function hopsOf(text: string, origin: Template): Hop[] {
  const hops = parseJump(text);
  if (hops) return hops;
  throw invalidLine(origin, "its tokens do not make a list of jump hosts");
}

function wouldCanonicalize(values: Values, hostName: string): boolean {
  if (!values.canonicalize || !values.canonicalDomains) return false;
  if (values.canonicalize !== "always" && proxyOf(values)) return false;
  return !/:|^[\d.]+$|\.$/.test(hostName) && hostName.split(".").length - 1 <= (values.canonicalMaxDots ?? 1);
}

function checkingOf(values: Values, { hostName, proxy }: Route): HostKeyChecking {
  const exempt = values.trustLocalhost && !proxy && !values.hostKeyAlias;
  return exempt && /^(localhost|127(\.\d+){3}|::1)$/.test(hostName) ? "off" : values.hostKeys ?? "strict";
}
