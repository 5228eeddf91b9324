import { USER_KEYS } from "./algorithms.ts";
import type { Condition } from "./syntax/condition.ts";
import { Environments } from "./environments.ts";
import { type Evaluation, Evaluator, normalizeHost } from "./evaluator.ts";
import type {
  GivenLogin,
  HostKeyChecking,
  HostKeyPolicy,
  HostRoute,
  HostSettings,
  KnownHostsCommand,
  RekeyLimit,
} from "./host_settings.ts";
import { formatJump, type JumpSpec, parseJump } from "./jump.ts";
import { Matcher } from "./matcher.ts";
import { algorithmsOf, authMethodsOf } from "./negotiable.ts";
import { invalidLine } from "./syntax/origin.ts";
import { conditionsIn } from "./syntax/parser.ts";
import { hopRouteFlags, routeFlags } from "./route_flags.ts";
import { ConfigRules } from "./rules.ts";
import { bindsSource, opensshNeedIn, unsupportedIn, warningsIn } from "./shortfalls.ts";
import { expandCommand, expandPath, expandText, type LocalAccount, type Tokens, tokensFor } from "./syntax/tokens.ts";
import { isNone, type Setting, type TokenText, type Values } from "./values.ts";
import type { ConfigItem } from "./syntax/host_include.ts";

export type { AuthMethod, GivenLogin, HostRoute, HostSettings } from "./host_settings.ts";
export type { JumpSpec } from "./jump.ts";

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
  readonly items: readonly ConfigItem[];
  readonly hasHostTokens: boolean;
}

const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;
/** How long sshd allows for a log-in. */
const LOGIN_GRACE_MS = 120_000;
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
    "canonicalFallback",
    "followsCnames",
    "addressFamily",
  ] as const,
);
/** Without one of these, the built-in client needs no other program but a ProxyCommand. */
const DEMANDING: ReadonlySet<keyof Values> = new Set(
  [
    "keyExchanges",
    "hostKeyAlgorithms",
    "ciphers",
    "preferredAuthentications",
    "publickey",
    "reported",
    "followsCnames",
    "knownHostsCommand",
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
  /** If not, no host has `needsOpenssh` or a `knownHostsCommand`, and a large job need not ask about each. */
  readonly mayNeedPrograms: boolean;
  /** If not, no host has a ControlPersist. */
  readonly mayPersist: boolean;
  readonly #lines: Lines;
  readonly #conditions: readonly Condition[];
  readonly #matchesSessionType: boolean;
  readonly #evaluator: Evaluator;
  readonly #routeFlags: readonly string[];
  readonly #matcher: Matcher;
  readonly #routing: ConfigRules;
  #forTargets?: ConfigRules;
  #forHops?: ConfigRules;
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
    this.#conditions = conditionsIn(lines.items);
    this.#matchesSessionType = this.#conditions.some((condition) =>
      condition.kind === "match" && condition.criteria.some(({ attribute }) => attribute === "sessiontype")
    );
    this.#evaluator = new Evaluator(this.#conditions, lines.hasHostTokens, options);
    const all = [...lines.flagged, ...lines.items];
    this.#routing = new ConfigRules(all, this.#matcher, (key) => ROUTING.has(key));
    this.mayNeedPrograms = !new ConfigRules(all, this.#matcher, (key) => DEMANDING.has(key)).isEmpty;
    this.mayPersist = !new ConfigRules(all, this.#matcher, (key) => key === "controlPersistMs").isEmpty;
    this.#environments = new Environments(options.env);
    this.#defaultIdentityFiles = ["id_rsa", "id_ecdsa", "id_ed25519"].map(inUserFolder);
    this.#defaultKnownHostsFiles = ["known_hosts", "known_hosts2"].map(inUserFolder);
  }

  /** The names that `Host` lines spell out. */
  hostNames(): string[] {
    return this.#conditions.flatMap((condition) => condition.kind === "host" ? condition.patterns : [])
      .filter((pattern) => !/[*?!]/.test(pattern));
  }

  /** Whether where some host leads has come from a search of CanonicalDomains, which another reader would not know. */
  get hasSearchedDomains(): boolean {
    return !this.#evaluator.canonicalNames.isEmpty;
  }

  /** Cheap enough to call for each of a million targets. */
  route(host: string, login: GivenLogin): HostRoute {
    if (this.#routing.isEmpty && login.proxy === undefined && !this.#evaluator.spellingMatters(host)) {
      const { user = this.options.localUser, port = 22 } = login;
      return { hostName: normalizeHost(host), user, port, redirected: false };
    }
    return this.#evaluator.evaluate(this.#routing, host, givenValues(login)).route;
  }

  settings(host: string, login: GivenLogin): HostSettings {
    this.#forTargets ??= new ConfigRules([...this.#lines.flagged, ...this.#lines.items], this.#matcher, () => true);
    const named = login.keyFile === undefined ? this.identityFiles : [...this.identityFiles, login.keyFile];
    const evaluation = this.#evaluator.evaluate(this.#forTargets, host, givenValues(login));
    return this.#settle(evaluation, named, true, login.address === host ? undefined : login.address);
  }

  /**
   * The settings of a jump host. `ssh` reaches it with a second `ssh`, which reads the files but gets no `-i` or
   * `-o`. The hops `before` it are its `-J`, so its own proxy counts only for the first hop of a chain.
   */
  hopSettings(hop: JumpSpec, before: readonly JumpSpec[] = []): HostSettings {
    this.#forHops ??= new ConfigRules(this.#lines.items, this.#matcher, () => true);
    const given: Values = { user: hop.user, port: hop.port };
    if (before.length > 0) given.proxyJump = { file: "-J", text: formatJump(before).replaceAll("%", "%%") };
    const settings = this.#settle(this.#evaluator.evaluate(this.#forHops, hop.host, given, true), [], false);
    const identityFiles = [...this.options.keysInMemory?.keys() ?? [], ...settings.identityFiles];
    return { ...settings, identityFiles, routeFlags: hopRouteFlags(this.options, before) };
  }

  #settle(
    { values, remote, route }: Evaluation,
    named: readonly string[],
    runsCommands: boolean,
    address?: string,
  ): HostSettings {
    const { options } = this;
    const { forwardAgent, identityAgent, proxyCommand } = values;
    const proxyJump = route.proxy && !proxyCommand ? hopsOf(route.proxy, values.proxyJump!) : undefined;
    const tokens = tokensFor(options, remote);
    const toAddress: Tokens = (letter) => letter === "h" ? address ?? route.hostName : tokens(letter);
    const path = (template: TokenText): string => expandPath(template, tokens, options);
    const paths = (templates: readonly TokenText[]) => templates.filter(({ text }) => !isNone(text)).map(path);
    const configured = values.identityFiles && paths(values.identityFiles);
    const flagged = options.knownHostsFile === undefined ? undefined : [options.knownHostsFile];
    const agentSocket = identityAgent ? this.#namedAgent(identityAgent, path) : this.agentSocket;
    const forwarded = typeof forwardAgent === "object" ? this.#namedAgent(forwardAgent, path) : agentSocket;
    return {
      ...route,
      host: remote.host,
      routeFlags: this.#routeFlags,
      proxyJump,
      proxyCommand: route.proxy && proxyCommand ? expandCommand(proxyCommand, toAddress) : undefined,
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
      controlPersistMs: values.controlPersistMs,
      hostKeyAlias: values.hostKeyAlias,
      hostKeys: options.hostKeys ?? checkingOf(values, route, address),
      userKnownHostsFiles: flagged ?? values.userKnownHostsFiles?.map(path) ?? this.#defaultKnownHostsFiles,
      globalKnownHostsFiles: flagged ? [] : values.globalKnownHostsFiles?.map(path) ?? SYSTEM_KNOWN_HOSTS,
      hashKnownHosts: values.hashKnownHosts ?? false,
      revokedHostKeys: values.revokedHostKeys?.map(path) ?? [],
      knownHostsCommand: values.knownHostsCommand && this.#knownHostsCommand(values.knownHostsCommand, tokens),
      loginTimeoutMs: loginTimeoutOf(values, options),
      connectTimeoutMs: options.connectTimeoutMs ?? values.connectTimeoutMs ?? DEFAULT_CONNECT_TIMEOUT_MS,
      serverAliveIntervalMs: values.serverAliveIntervalMs ?? DEFAULT_SERVER_ALIVE_MS,
      serverAliveIsDefault: values.serverAliveIntervalMs === undefined,
      serverAliveCountMax: values.serverAliveCountMax ?? 3,
      environment: this.#environments.for(values),
      unsupported: unsupportedIn(values, runsCommands),
      needsOpenssh: opensshNeedIn(values, route),
      bindsSource: bindsSource(values),
      loginMayDiffer: this.#matchesSessionType || (typeof values.user === "object" && values.user.text !== route.user),
      warnings: warningsIn(values),
    };
  }

  #knownHostsCommand([program, ...words]: readonly TokenText[], tokens: Tokens): KnownHostsCommand | undefined {
    if (!program) return undefined;
    if (program.text[0] !== "/") {
      throw invalidLine(program, "KnownHostsCommand needs the full path of its program", "Write it from the root.");
    }
    return {
      program: program.text,
      argumentsFor: (own) => words.map((word) => expandText(word, (key) => own[key] ?? tokens(key), this.options)),
    };
  }

  #namedAgent(template: TokenText, path: (template: TokenText) => string): string | undefined {
    if (isNone(template.text)) return undefined;
    if (template.text === "SSH_AUTH_SOCK") return this.agentSocket;
    return /^\$\w+$/.test(template.text) ? this.options.env[template.text.slice(1)] || undefined : path(template);
  }
}

function givenValues({ user, port, proxy }: GivenLogin): Values {
  if (proxy === undefined) return { user, port };
  const value = { file: "the inventory's ssh arguments", text: proxy.slice(proxy.indexOf("=") + 1) };
  return proxy.startsWith("ProxyJump=") ? { user, port, proxyJump: value } : { user, port, proxyCommand: value };
}

function hopsOf(text: string, origin: TokenText): JumpSpec[] {
  const hops = parseJump(text);
  if (hops) return hops;
  throw invalidLine(origin, "its tokens do not make a list of jump hosts");
}

function checkingOf(values: Values, { hostName, proxy }: HostRoute, address?: string): HostKeyChecking {
  const exempt = values.trustLocalhost && !proxy && !values.hostKeyAlias;
  return exempt && /^(localhost|127(\.\d+){3}|::1)$/.test(address ?? hostName) ? "off" : values.hostKeys ?? "strict";
}

/** ConnectTimeout ends at the host's greeting, while astu's own limit covers the log-in too. */
function loginTimeoutOf({ connectTimeoutMs }: Values, options: SshConfigOptions): number | undefined {
  if (options.connectTimeoutMs !== undefined || !connectTimeoutMs) return undefined;
  return Math.max(connectTimeoutMs, LOGIN_GRACE_MS);
}
