/**
 * Every touch of ssh2 below its public API. Importing these parts in place of the package skips its client, server,
 * SFTP and agents, and node:net with them. tests/ssh/ssh2_adapter_test.ts fails if a new version moves one.
 */
import type { Buffer } from "node:buffer";
import untypedCrypto from "ssh2/lib/protocol/crypto.js";
import untypedKex from "ssh2/lib/protocol/kex.js";
import untypedProtocol from "ssh2/lib/protocol/Protocol.js";
import { Message } from "../message.ts";

/** What one side can do, best first. `cs` is the direction from client to server. */
type OfferLists =
  & Record<"kex" | "serverHostKey", readonly string[]>
  & Record<"cs" | "sc", Record<"cipher" | "mac" | "compress" | "lang", readonly string[]>>;

/** An encoded list of algorithms, which any number of connections can share. */
export interface Offer {
  readonly lists: Readonly<Record<"kex" | "serverHostKey", { readonly array: readonly string[] }>>;
}

/** What a key exchange agreed on. */
export type Negotiated =
  & { kex: string; serverHostKey: string }
  & Record<"cs" | "sc", { readonly cipher: string; readonly mac?: string }>;

/** Anything but `undefined` makes the decipher stop and return a position. */
type PayloadHandler = (payload: Buffer) => unknown;

/** One side's part in agreeing on a secret. */
export interface Agreement {
  getPublicKey(): Buffer;
  computeSecret(theirs: Buffer): Buffer | Error;
}

/** One key exchange. ssh2 makes it, stores it and starts it, all in one call. */
interface RawExchange extends Agreement {
  /** The first exchange's hash, which each later one inherits. */
  sessionID?: Buffer;
  readonly type: string;
  readonly negotiated: Negotiated;
  remoteExtInfoEnabled: boolean;
  _remoteKexinit: Buffer;
  _hostKey?: Buffer;
  readonly _dhData?: Buffer;
  readonly _sig?: Buffer;
  /** Called on the other side's NEWKEYS, once ours is sent and a strict exchange has reset both sequence numbers. */
  finish(): unknown;
  convertPublicKey(theirs: Buffer): Buffer;
}

interface RawProtocol {
  start(): void;
  rekey(): void;
  _offer: Offer;
  readonly _identRaw: Buffer;
  _remoteIdentRaw: Buffer;
  /** Set while a key exchange is under way. */
  _kexinit?: Buffer;
  readonly _kex: RawExchange;
  _cipher: { readonly outSeqno: number; allocPacket(payloadLength: number): Buffer; encrypt(packet: Buffer): void };
  _decipher: { readonly inSeqno: number; decrypt(bytes: Buffer, from: number, to: number): number | undefined };
  /** Gets each payload that arrives outside a key exchange. */
  _onPayload: PayloadHandler;
  readonly _onWrite: (bytes: Uint8Array) => void;
  _onHandshakeComplete(negotiated: Negotiated): void;
}

const { kexinit, onKEXPayload, ...kex } = untypedKex as unknown as {
  KexInit: new (lists: OfferLists) => Offer;
  kexinit(protocol: RawProtocol): void;
  onKEXPayload(this: RawProtocol, state: { firstPacket: boolean }, payload: Buffer): unknown;
};

const { CIPHER_INFO, createCipher, createDecipher, NullDecipher, init } = untypedCrypto as unknown as {
  /** `authLen` is 0 where the cipher needs a MAC beside it. */
  CIPHER_INFO: Readonly<Record<string, Record<"keyLen" | "ivLen" | "authLen", number>>>;
  createCipher(config: { outbound: object }): RawProtocol["_cipher"];
  createDecipher(config: { inbound: object }): RawProtocol["_decipher"];
  NullDecipher: new (sequence: number, onPayload: PayloadHandler) => RawProtocol["_decipher"];
  init: Promise<void>;
};

export const KexInit = kex.KexInit;
/** ChaCha20-Poly1305 cannot be used before this settles. */
export const ciphersReady = init;

const PAYLOAD_OFFSET = 5;
/** Given by a payload's handler, it makes `decrypt` return, and say where to go on from. */
const STOP_DECIPHERING = false;

export interface Ssh2Options {
  readonly software: string;
  readonly offer: Offer;
  /** A server's keys, by signature algorithm. With no `type`, ssh2 sends a signature as it is. */
  readonly hostKeys?: Record<string, { getPublicSSH(): Buffer; sign(data: Buffer): Buffer }>;
  /** A client's judge of the host's key. It runs before the host's signature is checked. */
  acceptHostKey?(blob: Buffer): boolean;
  write(bytes: Uint8Array): void;
  /** A message that arrived encrypted, and is no part of a key exchange. */
  message(payload: Buffer): void;
  /** The other side's KEXINIT has come. If this does not call `begin`, `decrypt` returns, and must wait until it has. */
  exchangeOffered(theirInit: Buffer, begin: (changes?: ExchangeChanges) => void): void;
  keysExchanged(negotiated: Negotiated): void;
  /** The other side said goodbye during a key exchange. */
  disconnected?(reason: number, description: string): void;
}

/** How an exchange differs from the one that ssh2 would run. */
export interface ExchangeChanges {
  /** An agreement that ssh2 lacks, built on one that it has. */
  readonly agreement?: {
    readonly name: string;
    /** What ssh2 negotiates from, in place of our list and their KEXINIT. The real ones are still sent and hashed. */
    readonly disguise: { readonly ours: readonly string[]; readonly theirInit: Buffer };
    extend(known: Agreement): Agreement;
  };
  /** For a host's certificate, all of which ssh2 must hash, though it verifies with the plain key. */
  readonly certificate?: { plainKey(blob: Buffer): Buffer; plainType(algorithm: string): string };
  /** Takes over a client's last step, if the exchange is Curve25519 with Ed25519 and ciphers that need no MAC. */
  finishUsual?(transcript: Transcript): SessionKeys;
}

/** What an exchange hashes and signs, as the client has it (RFC 8731, section 3). */
export interface Transcript extends Agreement {
  /** Both identification lines and both KEXINITs, the client's first. */
  readonly opening: readonly Buffer[];
  readonly hostKey: Buffer;
  readonly theirKey: Buffer;
  readonly signature: Buffer;
  readonly sessionId?: Buffer;
}

export interface SessionKeys {
  readonly sessionId: Buffer;
  /** By the letters of RFC 4253, section 7.2. */
  derive(letter: string, length: number): Buffer;
}

/** ssh2's key exchange and ciphers, as payloads in and out. It does no I/O, and ssh2's faults come out of `decrypt`. */
export class Ssh2Protocol {
  readonly #raw: RawProtocol;
  readonly #options: Ssh2Options;
  /** Nothing else may be sent during a key exchange. */
  readonly #held: Buffer[] = [];

  constructor(options: Ssh2Options) {
    this.#options = options;
    const { disconnected } = options;
    const raw = this.#raw = new (untypedProtocol as unknown as new (options: object) => RawProtocol)({
      server: options.hostKeys !== undefined,
      ident: options.software,
      offer: options.offer,
      hostKeys: options.hostKeys,
      hostVerifier: options.acceptHostKey,
      onWrite: options.write,
      onError(error: Error): never {
        throw error;
      },
      onHandshakeComplete: (negotiated: Negotiated) => {
        for (const payload of this.#held.splice(0)) this.send(payload);
        options.keysExchanged(negotiated);
      },
      messageHandlers: disconnected &&
        { DISCONNECT: (_: unknown, reason: number, description: string) => disconnected(reason, description) },
    });
    // ssh2's own handlers would, among other things, parse every key that a host announces after each log-in.
    const toSsh2 = raw._onPayload;
    raw._onPayload = (payload) => {
      if (payload[0] === Message.KeyExchangeInit) return this.#offered(payload, toSsh2);
      if (payload.length > 0) options.message(payload);
    };
  }

  get offer(): Offer {
    return this.#raw._offer;
  }

  get sessionId(): Buffer {
    return this.#raw._kex.sessionID!;
  }

  get isExchangingKeys(): boolean {
    return this.#raw._kexinit !== undefined;
  }

  /** Sends our greeting and our algorithms together. ssh2 would wait for the other greeting between the two. */
  start(): void {
    this.#raw.start();
    kexinit(this.#raw);
  }

  /** Takes the other side's identification line. ssh2's own reader loses a greeting that arrives in three pieces. */
  greet(identification: Buffer): void {
    this.#raw._remoteIdentRaw = identification;
    const state = { firstPacket: true };
    const toSsh2 = onKEXPayload.bind(this.#raw, state);
    this.#raw._decipher = new NullDecipher(
      0,
      (payload) =>
        state.firstPacket && payload[0] === Message.KeyExchangeInit ? this.#offered(payload, toSsh2) : toSsh2(payload),
    );
  }

  /** Reads on from `at`, and says where it stopped. It may keep a view of the bytes. */
  decrypt(bytes: Buffer, at: number): number {
    return this.#raw._decipher.decrypt(bytes, at, bytes.length) ?? bytes.length;
  }

  send(payload: Buffer): void {
    if (this.isExchangingKeys) return void this.#held.push(payload);
    const packet = this.#raw._cipher.allocPacket(payload.length);
    packet.set(payload, PAYLOAD_OFFSET);
    this.#raw._cipher.encrypt(packet);
  }

  /** Starts a new key exchange, with these algorithms from now on. */
  rekey(offer: Offer = this.offer): void {
    if (this.isExchangingKeys) return;
    this.#raw._offer = offer;
    this.#raw.rekey();
  }

  #offered(theirInit: Buffer, toSsh2: PayloadHandler): unknown {
    let result: unknown = STOP_DECIPHERING;
    this.#options.exchangeOffered(theirInit, (changes = {}) => {
      const raw = this.#raw;
      result = changes.agreement || changes.certificate
        ? beginChanged(raw, theirInit, toSsh2, changes)
        : toSsh2(theirInit);
      // ssh2's own list of a server's signature algorithms lacks a comma, and names some that astu refuses.
      raw._kex.remoteExtInfoEnabled = false;
      if (changes.finishUsual) takeOverFinish(raw, changes.finishUsual);
    });
    return result;
  }
}

/** Changes the exchange that ssh2 makes of a KEXINIT, between its making and its start. */
function beginChanged(raw: RawProtocol, theirInit: Buffer, toSsh2: PayloadHandler, changes: ExchangeChanges): unknown {
  const { agreement, certificate } = changes;
  const offer = raw._offer;
  let exchange = raw._kex;
  Object.defineProperty(raw, "_kex", {
    configurable: true,
    get: () => exchange,
    set(made: RawExchange) {
      exchange = made;
      made._remoteKexinit = theirInit;
      if (agreement) {
        made.negotiated.kex = agreement.name;
        Object.assign(made, agreement.extend(agreementOf(made)), { convertPublicKey: (theirs: Buffer) => theirs });
      }
      if (certificate) acceptCertificate(made, certificate);
    },
  });
  try {
    if (!agreement) return toSsh2(theirInit);
    raw._offer = Object.create(offer, {
      lists: { value: { ...offer.lists, kex: { array: agreement.disguise.ours } } },
    });
    return toSsh2(agreement.disguise.theirInit);
  } finally {
    raw._offer = offer;
    Object.defineProperty(raw, "_kex", { value: exchange, writable: true });
  }
}

function agreementOf(exchange: RawExchange): Agreement {
  return { getPublicKey: exchange.getPublicKey.bind(exchange), computeSecret: exchange.computeSecret.bind(exchange) };
}

function acceptCertificate(exchange: RawExchange, certificate: NonNullable<ExchangeChanges["certificate"]>): void {
  const { negotiated } = exchange;
  const algorithm = negotiated.serverHostKey;
  // ssh2 compares this with the type that the certificate starts with.
  negotiated.serverHostKey = algorithm.replace(/^rsa-sha2-\d+/, "ssh-rsa");
  const { getPublicKey } = agreementOf(exchange);
  // The one call that ssh2 makes between hashing the host's key and parsing it.
  exchange.getPublicKey = () => {
    if (exchange._hostKey) {
      exchange._hostKey = certificate.plainKey(exchange._hostKey);
      negotiated.serverHostKey = certificate.plainType(algorithm);
    }
    return getPublicKey();
  };
}

/** ssh2 still checks the order of the messages, strict or not, and asks whether the host's key is acceptable. */
function takeOverFinish(raw: RawProtocol, finish: (transcript: Transcript) => SessionKeys): void {
  const exchange = raw._kex;
  const { negotiated } = exchange;
  if (exchange.type !== "25519" || negotiated.serverHostKey !== "ssh-ed25519") return;
  const [out, into] = [CIPHER_INFO[negotiated.cs.cipher], CIPHER_INFO[negotiated.sc.cipher]];
  if (out.authLen === 0 || into.authLen === 0) return;
  exchange.finish = () => {
    const { sessionId, derive } = finish({
      ...agreementOf(exchange),
      opening: [raw._identRaw, raw._remoteIdentRaw, raw._kexinit!, exchange._remoteKexinit],
      hostKey: exchange._hostKey!,
      theirKey: exchange._dhData!,
      signature: exchange._sig!,
      sessionId: exchange.sessionID,
    });
    exchange.sessionID = sessionId;
    const [cipherIV, cipherKey] = [derive("A", out.ivLen), derive("C", out.keyLen)];
    const [decipherIV, decipherKey] = [derive("B", into.ivLen), derive("D", into.keyLen)];
    raw._cipher = createCipher({
      outbound: { onWrite: raw._onWrite, seqno: raw._cipher.outSeqno, cipherInfo: out, cipherIV, cipherKey },
    });
    raw._decipher = createDecipher({
      inbound: { onPayload: raw._onPayload, seqno: raw._decipher.inSeqno, decipherInfo: into, decipherIV, decipherKey },
    });
    raw._kexinit = undefined;
    raw._onHandshakeComplete(negotiated);
    return STOP_DECIPHERING;
  };
}
