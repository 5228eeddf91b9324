import { AstuError } from "../../../base/error.ts";
import type { Log } from "../../../base/log.ts";
import { NO_SECRETS, type Secrets } from "../../../base/secrets.ts";
import type { HostSettings, SshConfig } from "../../config/ssh_config.ts";
import type { Queue } from "../../keys/identity.ts";
import { Keyring } from "../../keys/keyring.ts";
import type { PublicKey } from "../../keys/public_key.ts";
import { HostTrust } from "../../known_hosts/host_trust.ts";
import { abortable } from "../../../base/time/abortable.ts";
import { listMethods } from "../auth/methods.ts";
import { authenticate } from "../auth/authenticate.ts";
import { Connection } from "../connection.ts";
import { type Held, heldKey } from "../held/held.ts";
import { type Destination, destinationKey } from "./destination.ts";
import { wayTo } from "./jump_chain.ts";
import { JumpHosts } from "./jump_hosts.ts";
import { hostToDial, leavesSandbox, requireGrant } from "./net_permission.ts";
import { type OfferPair, Offers } from "../offers.ts";
import { type Endpoint, type Path, Paths } from "./paths.ts";
import { readAnyReply, readSshReply } from "./ping_reply.ts";
import type { ConnectProgress } from "./progress.ts";
import { requireSupport } from "./require_support.ts";
import { Transport } from "../transport.ts";

export type { ConnectProgress, Destination };

export interface ConnectorOptions {
  readonly secrets?: Secrets;
  /** Takes over the jump hosts and the ProxyCommands, which then outlive the connector. */
  readonly held?: Held;
  /** Refuses a ProxyCommand and a KnownHostsCommand, which Deno's network permissions would not bind. */
  readonly sandboxed?: boolean;
  /** Gives the handshake and the log-in a clock of their own, in place of the rest of the connect timeout. */
  readonly negotiationTimeoutMs?: number;
  /** Stands in for the policy, for each key that has neither changed nor been revoked. It throws to refuse. */
  readonly approveKey?: (settings: HostSettings, key: PublicKey, known: boolean) => Promise<void>;
  readonly onBanner?: (settings: HostSettings, text: string) => void;
}

/** How often to log in afresh with keys that a host's MaxAuthTries left untried. */
const MOST_LOG_INS = 8;

/** Makes connections, and holds what they share: the config, the keys, the agent, known_hosts and the jump hosts. */
export class Connector implements Disposable {
  readonly trust: HostTrust;
  readonly #config: SshConfig;
  readonly #log: Log;
  readonly #options: ConnectorOptions;
  readonly #keyring: Keyring;
  readonly #paths: Paths;
  readonly #offers = new Offers();
  readonly #jumpHosts = new JumpHosts(({ settings, via }, connection, progress, signal) => {
    const { held } = this.#options;
    const jump = via && connection && { hop: via, connection };
    requireSupport(settings);
    if (jump) requireGrant(settings.hostName, settings.port);
    const logIn = () => this.#logIn({ settings, host: settings.hostName, jump }, progress, signal);
    return held ? held.jumpHosts.reach(heldKey(held, "builtin", { settings, hop: via }), logIn, signal) : logIn();
  });

  constructor(config: SshConfig, log: Log, options: ConnectorOptions = {}) {
    const { secrets = NO_SECRETS, sandboxed = false, held } = this.#options = options;
    this.#config = config;
    this.#log = log;
    this.trust = new HostTrust(log);
    this.#keyring = new Keyring(secrets, config.options.keysInMemory, held?.passwords);
    this.#paths = new Paths(config, sandboxed, held?.commands);
  }

  /** Throws if a key named by `-i` cannot be used. */
  checkKeys(): void {
    for (const path of this.#config.identityFiles) this.#keyring.check(path, this.#config.agentSocket);
  }

  /** Connects, checks the host's key and logs in: with the key file `onlyKey` alone, if there is one. */
  async connect(
    to: Destination,
    progress: ConnectProgress,
    signal: AbortSignal,
    onlyKey?: string,
  ): Promise<Connection> {
    const endpoint = await this.#approach(to, progress, signal);
    if (onlyKey === undefined) return await this.#logIn(endpoint, progress, signal);
    const settings: HostSettings = {
      ...endpoint.settings,
      identityFiles: [onlyKey],
      defaultIdentityFiles: [],
      certificateFiles: [],
      identitiesOnly: true,
      authMethods: ["publickey"],
    };
    return await this.#logIn({ ...endpoint, settings }, progress, signal);
  }

  /** Connects, and returns the first thing that the port says. With `expectSsh`, that must be an SSH greeting. */
  async ping(to: Destination, expectSsh: boolean, progress: ConnectProgress, signal: AbortSignal): Promise<Uint8Array> {
    const endpoint = await this.#approach(to, progress, signal, false);
    return await this.#paths.use(endpoint, (turn) => progress.queue(turn), signal, async ({ open, peer, deadline }) => {
      const stream = await open();
      try {
        progress.enter("ping");
        deadline.activity = "waiting for the SSH greeting";
        // A ProxyCommand's silence says nothing of the port, which it may not have reached.
        return await (expectSsh || endpoint.settings.proxyCommand !== undefined
          ? abortable(readSshReply(stream, peer), deadline.signal)
          : readAnyReply(stream, peer, signal));
      } finally {
        stream.close();
      }
    });
  }

  /** The key that a host proves it holds. Nothing judges it, and nobody logs in but to the jump hosts. */
  async hostKey(
    to: Destination,
    progress: ConnectProgress,
    signal: AbortSignal,
  ): Promise<{ settings: HostSettings; key: PublicKey }> {
    const endpoint = await this.#approach(to, progress, signal, false);
    const { settings } = endpoint;
    return await this.#paths.use(endpoint, (turn) => progress.queue(turn), signal, async (path) => {
      await this.#consult(path);
      const { transport, key } = await this.#handshake(path, this.#offersFor(settings), progress);
      transport[Symbol.dispose]();
      await this.#consult(path, key);
      return { settings, key };
    });
  }

  /** The ways to log in that a trusted host offers the user. Nobody logs in but to the jump hosts. */
  async logInMethods(to: Destination, progress: ConnectProgress, signal: AbortSignal): Promise<readonly string[]> {
    const endpoint = await this.#approach(to, progress, signal);
    return await this.#paths.use(endpoint, (turn) => progress.queue(turn), signal, async (path) => {
      using transport = await this.#trustedTransport(path, progress);
      path.deadline.activity = "logging in";
      const onBanner = this.#options.onBanner?.bind(undefined, path.settings);
      return await abortable(listMethods(transport, path.settings.user, onBanner), path.deadline.signal);
    });
  }

  [Symbol.dispose](): void {
    this.#keyring[Symbol.dispose]();
    if (this.#options.held) return;
    this.#jumpHosts[Symbol.dispose]();
    this.#paths[Symbol.dispose]();
  }

  /** Gets as far as the last jump host, if there is any. */
  async #approach(to: Destination, progress: ConnectProgress, signal: AbortSignal, logsIn = true): Promise<Endpoint> {
    progress.enter("connect");
    signal.throwIfAborted();
    const { settings, hop } = await abortable(wayTo(this.#config, to), signal);
    requireSupport(settings, logsIn);
    if (to.socket) return { settings, host: settings.hostName, socket: to.socket };
    const host = hostToDial(to, settings);
    if (!hop) return { settings, host };
    requireGrant(host, settings.port);
    const connection = await this.#jumpHosts.reach(hop, destinationKey(to), (turn) => progress.queue(turn), signal);
    return { settings, host, jump: { hop, connection } };
  }

  async #logIn(to: Endpoint, progress: ConnectProgress, signal: AbortSignal): Promise<Connection> {
    const refused = new Set<string>();
    const queue: Queue = (turn) => progress.queue(turn);
    for (let tries = 1;; tries++) {
      try {
        const shown = tries === 1 ? progress : { enter() {}, queue };
        return await this.#paths.use(to, queue, signal, (path) => this.#logInOnce(path, refused, shown));
      } catch (error) {
        if (to.socket) throw error;
        if (tries === MOST_LOG_INS || !(error instanceof AstuError) || error.details.moreKeys !== true) throw error;
      }
    }
  }

  async #logInOnce(path: Path, refused: Set<string>, progress: ConnectProgress): Promise<Connection> {
    const { settings, peer, deadline } = path;
    const transport = await this.#trustedTransport(path, progress);
    try {
      progress.enter("auth");
      deadline.activity = "logging in";
      const connection = new Connection(transport, settings);
      const queue: Queue = (turn) => deadline.excluding(progress.queue(turn));
      const onBanner = this.#options.onBanner?.bind(undefined, settings);
      const credentials = { settings, keyring: this.#keyring, queue, refused, onBanner };
      const credential = await abortable(authenticate(transport, credentials, connection), deadline.signal);
      deadline.signal.throwIfAborted();
      this.#log.write("trace", `${peer}: logged in as ${settings.user} with ${credential}`);
      connection.watchForSilence();
      transport.renewKeysAt(settings.rekeyLimit);
      return connection;
    } catch (error) {
      transport[Symbol.dispose]();
      throw error;
    }
  }

  async #trustedTransport(path: Path, progress?: ConnectProgress): Promise<Transport> {
    const { settings } = path;
    const { approveKey } = this.#options;
    const consults = settings.knownHostsCommand && (settings.hostKeys !== "off" || approveKey);
    // On a second try, what it printed about the host's key is the better guide.
    if (consults && progress) await this.#consult(path);
    // Under "lenient", hashed lines are searched at once, so the first guess at the key's type is right.
    const offers = this.#offersFor(path.opensOnce || approveKey ? { ...settings, hostKeys: "lenient" } : settings);
    const { transport, key } = await this.#handshake(path, offers, progress);
    try {
      if (consults) await this.#consult(path, key);
      if (approveKey) {
        const approval = approveKey(settings, key, this.trust.judge(settings, key) === "known");
        await path.deadline.excluding(abortable(approval, path.deadline.signal));
      } else this.trust.verify(settings, key);
      return transport;
    } catch (error) {
      transport[Symbol.dispose]();
      if (path.opensOnce || approveKey) throw error;
      // The host's lines were hashed, and have only now turned out to hold another type of key than we asked for.
      const isKnownType = this.trust.preferredTypes(settings).includes(key.type);
      if (!progress || isKnownType || this.#offersFor(settings) === offers) throw error;
      return await this.#trustedTransport(path);
    }
  }

  async #consult({ settings, deadline }: Path, key?: PublicKey): Promise<void> {
    if (!settings.knownHostsCommand) return;
    if (this.#options.sandboxed) throw leavesSandbox("a KnownHostsCommand", "Put the keys in a file");
    const { activity } = deadline;
    deadline.activity = "waiting for KnownHostsCommand";
    await this.trust.consult(settings, key, deadline.signal);
    deadline.activity = activity;
  }

  async #handshake(
    { open, peer, deadline, settings: { loginTimeoutMs } }: Path,
    offers: OfferPair,
    progress?: ConnectProgress,
  ): Promise<{ transport: Transport; key: PublicKey }> {
    const transport = new Transport(await open(), offers, peer);
    try {
      const { negotiationTimeoutMs } = this.#options;
      if (negotiationTimeoutMs !== undefined) deadline.restart(negotiationTimeoutMs);
      else if (loginTimeoutMs !== undefined) transport.onGreeting = () => deadline.restart(loginTimeoutMs);
      progress?.enter("handshake");
      deadline.activity = "in the SSH handshake";
      const { hostKey, algorithms } = await abortable(transport.handshake(), deadline.signal);
      this.#log.write("trace", `${peer}: ${transport.identification}: ${algorithms}`);
      return { transport, key: hostKey };
    } catch (error) {
      transport[Symbol.dispose]();
      throw error;
    }
  }

  #offersFor(settings: HostSettings): OfferPair {
    return this.#offers.preferring(this.trust.preferredTypes(settings), settings);
  }
}
