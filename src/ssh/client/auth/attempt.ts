import type { Buffer } from "node:buffer";
import type { HostSettings } from "../../config/ssh_config.ts";
import type { Queue } from "../../keys/identity.ts";
import { KeySearch } from "../../keys/key_search.ts";
import type { Keyring } from "../../keys/keyring.ts";
import { Message } from "../../message.ts";
import { encodeMessage, type WireField } from "../../wire.ts";
import { AuthExchange, type AuthReply } from "./exchange.ts";
import type { Receiver, Transport } from "../transport.ts";

/** Whom to log in as, and with what. */
export interface Credentials {
  readonly settings: HostSettings;
  readonly keyring: Keyring;
  readonly queue: Queue;
  /** The keys that this host refused on earlier connections. A log-in skips these, and adds to them. */
  readonly refused?: Set<string>;
  readonly onBanner?: (text: string) => void;
}

/** Why a method that needs a person's secret came to nothing. */
export type Setback =
  | "no password"
  | "password refused"
  | "password withheld"
  | "password expired"
  | "no answer"
  | "answer refused"
  | "endless questions";

/** One log-in on one connection, as far as it has got. */
export class AuthAttempt {
  readonly settings: HostSettings;
  readonly keyring: Keyring;
  readonly queue: Queue;
  readonly transport: Transport;
  readonly exchange: AuthExchange;
  readonly keys: KeySearch;
  /** Keys by their bytes, over all connections to the host. */
  readonly refused: Set<string>;
  /** Keys that this connection is done with, by their bytes, and where each refused one came from. */
  readonly tried: Map<string, string | undefined> = new Map();
  /** What the host has accepted so far. */
  readonly passed: string[] = [];
  readonly setbacks: Set<Setback> = new Set();
  /** The methods that can go on, once the host has said. */
  offered?: readonly string[];
  succeeded = false;
  usedPassword = false;
  certificateExpired = false;

  constructor(transport: Transport, credentials: Credentials, next: Receiver) {
    const { settings, keyring, queue, refused = new Set<string>(), onBanner } = credentials;
    this.settings = settings;
    this.keyring = keyring;
    this.queue = queue;
    this.refused = refused;
    this.transport = transport;
    this.exchange = new AuthExchange(transport, next);
    this.exchange.onBanner = onBanner;
    this.keys = new KeySearch(keyring, settings, queue);
  }

  request(method: string, ...fields: WireField[]): Buffer {
    return encodeMessage(Message.AuthRequest, this.settings.user, "ssh-connection", method, ...fields);
  }

  /** Sends a message, and takes note of what its reply says about the log-in as a whole. */
  async ask(message: Buffer, credential: string): Promise<AuthReply> {
    const reply = await this.exchange.ask(message);
    if (reply.kind === "success") this.succeeded = true;
    else if (reply.kind !== "continue") this.offered = reply.methods;
    if (reply.kind === "success" || reply.kind === "partial") this.passed.push(credential);
    return reply;
  }

  /** Whether the host may still take a method. */
  takes(method: string): boolean {
    return this.offered?.includes(method) ?? true;
  }
}
