import { AstuError } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { PublicKey } from "../keys/public_key.ts";
import type { GivenLogin, HostSettings, SshConfig } from "../config/ssh_config.ts";
import type { Queue } from "../keys/identity.ts";
import { Keyring } from "../keys/keyring.ts";
import { HostTrust } from "../known_hosts/host_trust.ts";
import { abortable } from "./abortable.ts";
import { authenticate } from "./authenticate.ts";
import { Connection } from "./connection.ts";
import { Deadline } from "./deadline.ts";
import { dial, formatPeer } from "./dial.ts";
import { Offers } from "./offers.ts";
import { readAnyReply, readSshReply } from "./ping_reply.ts";
import { Transport } from "./transport.ts";

/** A host to reach. */
export interface Destination extends GivenLogin {
  /** What ssh_config and known_hosts know it by. */
  readonly host: string;
  /** What to dial, if the name has been resolved already. */
  readonly address?: string;
}

/** Follows one attempt to reach a host. */
export interface Progress {
  enter(phase: "connect" | "handshake" | "auth" | "ping"): void;
  readonly queue: Queue;
}

export interface ConnectorOptions {
  readonly secrets?: Secrets;
  readonly sandboxed?: boolean;
}

/** One attempt to reach a host. */
interface Attempt {
  readonly settings: HostSettings;
  readonly address: string;
  readonly peer: string;
  readonly deadline: Deadline;
}

/** Makes connections, and holds what they share: the config, the keys, the agent and known_hosts. */
export class Connector implements Disposable {
  readonly #config: SshConfig;
  readonly #log: Log;
  readonly trust: HostTrust;
  readonly #keyring = new Keyring();
  readonly #offers = new Offers();

  constructor(config: SshConfig, log: Log, _options: ConnectorOptions = {}) {
    this.#config = config;
    this.#log = log;
    this.trust = new HostTrust(log);
  }

  /** Throws if a key named by `-i` cannot be used. */
  checkKeys(): void {
    for (const path of this.#config.identityFiles) this.#keyring.check(path, this.#config.agentSocket);
  }

  /** Connects, checks the host's key and logs in, all within the connect timeout. */
  async connect(
    destination: Destination,
    progress: Progress,
    signal: AbortSignal,
    onlyKey?: string,
  ): Promise<Connection> {
    const attempt = this.#begin(destination, progress, signal);
    using deadline = attempt.deadline;
    const transport = await this.#trustedTransport(attempt, progress);
    try {
      progress.enter("auth");
      deadline.activity = "logging in";
      const connection = new Connection(transport);
      const { peer } = attempt;
      const only = {
        identityFiles: [onlyKey!],
        defaultIdentityFiles: [],
        identitiesOnly: true,
        authMethods: ["publickey" as const],
      };
      const settings = onlyKey ? { ...attempt.settings, ...only } : attempt.settings;
      const queue: Queue = (turn) => deadline.excluding(progress.queue(turn));
      const login = authenticate(transport, { settings, keyring: this.#keyring, queue }, connection);
      const credential = await abortable(login, deadline.signal);
      this.#log.write("trace", `${peer}: logged in as ${settings.user} with ${credential}`);
      return connection;
    } catch (error) {
      transport[Symbol.dispose]();
      throw error;
    }
  }

  /** Connects, and returns the first thing that the port says. With `expectSsh`, that must be an SSH greeting. */
  async ping(to: Destination, expectSsh: boolean, progress: Progress, signal: AbortSignal): Promise<Uint8Array> {
    const attempt = this.#begin(to, progress, signal);
    using deadline = attempt.deadline;
    using socket = await dial(attempt.address, attempt.settings.port, deadline.signal);
    progress.enter("ping");
    deadline.activity = "waiting for the SSH greeting";
    return await (expectSsh
      ? abortable(readSshReply(socket, attempt.peer), deadline.signal)
      : readAnyReply(socket, attempt.peer, signal));
  }

  /** The key that a host proves it holds. Nothing judges it, and nobody logs in. */
  async hostKey(
    destination: Destination,
    progress: Progress,
    signal: AbortSignal,
  ): Promise<{ settings: HostSettings; key: PublicKey }> {
    const { settings, address, peer, ...attempt } = this.#begin(destination, progress, signal);
    using deadline = attempt.deadline;
    const offers = this.#offers.preferring(this.trust.preferredTypes(settings));
    using transport = new Transport(await dial(address, settings.port, deadline.signal), offers, peer);
    return { settings, key: (await abortable(transport.handshake(), deadline.signal)).hostKey };
  }

  [Symbol.dispose](): void {
    this.#keyring[Symbol.dispose]();
  }

  #begin(destination: Destination, progress: Progress, signal: AbortSignal): Attempt {
    progress.enter("connect");
    const settings = this.#config.settings(destination.host, destination);
    const unsupported = settings.proxy === undefined ? settings.unsupported : "ProxyJump or ProxyCommand";
    if (unsupported) {
      throw new AstuError("CONFIG_INVALID", `ssh_config sets ${unsupported}, which astu does not support`, {
        suggestion: `Reach ${destination.host} with ssh, or pass -F with a file that does not set it for this host.`,
      });
    }
    const address = destination.address ?? settings.hostName;
    const peer = formatPeer(address, settings.port);
    return { settings, address, peer, deadline: new Deadline(settings.connectTimeoutMs, signal, peer) };
  }

  async #trustedTransport(attempt: Attempt, progress: Progress, isRetry = false): Promise<Transport> {
    const { settings, address, peer, deadline } = attempt;
    const offers = this.#offers.preferring(this.trust.preferredTypes(settings));
    const transport = new Transport(await dial(address, settings.port, deadline.signal), offers, peer);
    let shownType: string | undefined;
    try {
      if (!isRetry) progress.enter("handshake");
      deadline.activity = "in the SSH handshake";
      const { hostKey, algorithms } = await abortable(transport.handshake(), deadline.signal);
      this.#log.write("trace", `${peer}: ${transport.identification}: ${algorithms}`);
      shownType = hostKey.type;
      this.trust.verify(settings, hostKey);
      return transport;
    } catch (error) {
      transport[Symbol.dispose]();
      if (isRetry || shownType === undefined) throw error;
      // The host's lines were hashed, and have only now turned out to hold another type of key than we asked for.
      const known = this.trust.preferredTypes(settings);
      if (known.includes(shownType) || this.#offers.preferring(known) === offers) throw error;
      return await this.#trustedTransport(attempt, progress, true);
    }
  }
}
