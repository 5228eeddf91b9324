import { Matcher, remoteOf } from "./matcher.ts";
import type { Item } from "./parser.ts";
import { Rules } from "./rules.ts";
import { type HostKeyPolicy, isNone, type Template, type Values } from "./setting.ts";
import { expandPath, expandTokens, type LocalAccount, type Remote, tokensFor } from "./tokens.ts";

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
}

/** The user and port that a target names itself. They win over ssh_config. */
export interface GivenLogin {
  readonly user?: string;
  readonly port?: number;
}

/** Where a name leads. */
export interface Route {
  readonly hostName: string;
  readonly user: string;
  readonly port: number;
  /** The value of ProxyJump or ProxyCommand. */
  readonly proxy?: string;
  /** Whether HostName, ProxyJump or ProxyCommand applies. */
  readonly redirected: boolean;
}

/** Everything about reaching one host, with tokens and defaults filled in. */
export interface HostSettings extends Route {
  /** From `-i`, then from IdentityFile. */
  readonly identityFiles: readonly string[];
  /** Empty once any key file is named. */
  readonly defaultIdentityFiles: readonly string[];
  readonly identitiesOnly: boolean;
  readonly agentSocket?: string;
  readonly hostKeyAlias?: string;
  readonly hostKeys: HostKeyPolicy;
  /** A new key goes into the first. */
  readonly userKnownHostsFiles: readonly string[];
  readonly globalKnownHostsFiles: readonly string[];
  readonly hashKnownHosts: boolean;
  /** 0 is none. */
  readonly connectTimeoutMs: number;
  /** A setting that decides whom to reach or to trust, and that astu cannot honour. */
  readonly unsupported?: string;
}

const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;
const SYSTEM_KNOWN_HOSTS = ["/etc/ssh/ssh_known_hosts", "/etc/ssh/ssh_known_hosts2"];
const ROUTING: ReadonlySet<keyof Values> = new Set(
  ["hostName", "user", "port", "proxyJump", "proxyCommand", "tag", "canonicalize", "hostKeyAlias"] as const,
);

/** ssh_config, read once, with the flags that override it. */
export class SshConfig {
  /** The keys named by `-i`. */
  readonly identityFiles: readonly string[];
  /** The agent's socket, for hosts that have no IdentityAgent. */
  readonly agentSocket?: string;
  readonly #options: SshConfigOptions;
  readonly #wantsFinalPass: boolean;
  readonly #routing: Rules;
  readonly #everything: Rules;
  readonly #defaultIdentityFiles: readonly string[];
  readonly #defaultKnownHostsFiles: readonly string[];

  constructor(items: readonly Item[], wantsFinalPass: boolean, options: SshConfigOptions) {
    const matcher = new Matcher(options);
    const inUserFolder = (name: string): string => `${options.home}/.ssh/${name}`;
    this.identityFiles = options.identityFiles ?? [];
    this.agentSocket = options.env.SSH_AUTH_SOCK || undefined;
    this.#options = options;
    this.#wantsFinalPass = wantsFinalPass;
    this.#routing = new Rules(items, matcher, (key) => ROUTING.has(key));
    this.#everything = new Rules(items, matcher, () => true);
    this.#defaultIdentityFiles = ["id_rsa", "id_ecdsa", "id_ed25519"].map(inUserFolder);
    this.#defaultKnownHostsFiles = ["known_hosts", "known_hosts2"].map(inUserFolder);
  }

  /** Cheap enough to call for each of a million targets. */
  route(host: string, login: GivenLogin): Route {
    if (this.#routing.isEmpty) {
      const { user = this.#options.localUser, port = 22 } = login;
      return { hostName: normalize(host), user, port, redirected: false };
    }
    return this.#evaluate(this.#routing, host, login).route;
  }

  settings(host: string, login: GivenLogin): HostSettings {
    const options = this.#options;
    const { values, remote, route } = this.#evaluate(this.#everything, host, login);
    const tokens = tokensFor(options, remote);
    const path = (template: Template): string => expandPath(template, tokens, options);
    const configured = values.identityFiles?.filter(({ text }) => !isNone(text)).map(path);
    const flagged = options.knownHostsFile === undefined ? undefined : [options.knownHostsFile];
    return {
      ...route,
      identityFiles: configured ? [...new Set([...this.identityFiles, ...configured])] : this.identityFiles,
      defaultIdentityFiles: configured || this.identityFiles.length > 0 ? [] : this.#defaultIdentityFiles,
      identitiesOnly: values.identitiesOnly ?? false,
      agentSocket: values.identityAgent ? this.#namedAgent(values.identityAgent, path) : this.agentSocket,
      hostKeyAlias: values.hostKeyAlias,
      hostKeys: options.hostKeys ?? values.hostKeys ?? "strict",
      userKnownHostsFiles: flagged ?? values.userKnownHostsFiles?.map(path) ?? this.#defaultKnownHostsFiles,
      globalKnownHostsFiles: flagged ? [] : values.globalKnownHostsFiles?.map(path) ?? SYSTEM_KNOWN_HOSTS,
      hashKnownHosts: values.hashKnownHosts ?? false,
      connectTimeoutMs: options.connectTimeoutMs ?? values.connectTimeoutMs ?? DEFAULT_CONNECT_TIMEOUT_MS,
      unsupported: unsupportedIn(values, route.hostName),
    };
  }

  #evaluate(rules: Rules, host: string, login: GivenLogin): { values: Values; remote: Remote; route: Route } {
    const values: Values = { user: login.user, port: login.port };
    rules.apply({ host, values });
    const redirected = values.hostName !== undefined;
    const hostName = normalize(remoteOf({ host, values }, this.#options).hostName);
    const finalPass = { host, finalName: hostName, values };
    if (this.#wantsFinalPass || values.canonicalize) rules.apply(finalPass);
    const remote = remoteOf(finalPass, this.#options);
    const route = { hostName, user: remote.user, port: remote.port, redirected };
    const via = values.proxyCommand ?? values.proxyJump;
    if (!via || isNone(via.text)) return { values, remote, route };
    const proxy = expandTokens(via, tokensFor(this.#options, remote));
    return { values, remote, route: { ...route, proxy, redirected: true } };
  }

  #namedAgent(template: Template, path: (template: Template) => string): string | undefined {
    if (isNone(template.text)) return undefined;
    if (template.text === "SSH_AUTH_SOCK") return this.agentSocket;
    return /^\$\w+$/.test(template.text) ? this.#options.env[template.text.slice(1)] || undefined : path(template);
  }
}

/** Letter case means nothing in a host, but it does in the zone of an IPv6 address. */
function normalize(host: string): string {
  return host.includes("%") ? host : host.toLowerCase();
}

function unsupportedIn(values: Values, hostName: string): string | undefined {
  if (values.revokedHostKeys) return "RevokedHostKeys";
  // By default `ssh` leaves alone an address, and a name with more than one dot.
  if (values.canonicalize && values.canonicalDomains && !/:|\..*\./.test(hostName)) return "CanonicalDomains";
}
