import { Buffer } from "node:buffer";
import { beginExchange, choose } from "./begin_exchange.ts";
import { type Kem, loadKem } from "./hybrid_exchange.ts";
import { divertMessages, sendPacket, takeGreeting } from "./packet_steps.ts";
import { finishQuickly } from "./quick_finish.ts";
import { type Negotiated, type Offer, type PayloadHandler, Protocol, sendKexInit } from "./ssh2_internals.ts";

/** What the packet layer tells its owner. All are called from within `receive`, `send` or `start`. */
export interface PacketEvents {
  write(bytes: Uint8Array): void;
  /** A message that arrived encrypted, and is no part of a key exchange. */
  message(payload: Buffer): void;
  /** The host has proved that it holds `hostKey`. Whether to trust that key is still the owner's to decide. */
  keysExchanged(hostKey: Buffer, negotiated: Negotiated): void;
  /** The host said goodbye during a key exchange. */
  disconnected(reason: number, description: string): void;
}

const STOP_DECIPHERING = false;

/**
 * ssh2's key exchange and ciphers, as payloads in and out (RFC 4253). It does no I/O, and whatever goes wrong
 * in ssh2 comes out of `receive`.
 */
export class PacketLayer {
  /** The host's latest KEXINIT. */
  theirInit?: Buffer;
  readonly #protocol: Protocol;
  #hostKey?: Buffer;
  /** Nothing else may be sent during a key exchange. */
  #held: Buffer[] = [];
  #kem?: Kem;
  /** Begins the exchange that is waiting for ML-KEM to load. */
  #postponed?: () => void;

  constructor(software: string, offer: Offer, events: PacketEvents) {
    const protocol = this.#protocol = new Protocol({
      ident: software,
      offer,
      onWrite: events.write,
      onError: (error) => {
        throw error;
      },
      // A later exchange must show the key that the first one did.
      hostVerifier: (blob) => (this.#hostKey ??= Buffer.from(blob)).equals(blob),
      onHandshakeComplete: (negotiated) => {
        for (const payload of this.#held.splice(0)) this.send(payload);
        events.keysExchanged(this.#hostKey!, negotiated);
      },
      messageHandlers: { DISCONNECT: (_, reason, description) => events.disconnected(reason, description) },
    });
    // ssh2's own handlers would, among other things, parse every key that the host announces after each log-in.
    divertMessages(protocol, events, this.#begin.bind(this));
  }

  get sessionId(): Buffer {
    return this.#protocol._kex.sessionID!;
  }

  get isExchangingKeys(): boolean {
    return this.#protocol._kexinit !== undefined;
  }

  /** Sends our greeting and our algorithms together. ssh2 would wait for the host's greeting between the two. */
  start(): void {
    this.#protocol.start();
    sendKexInit(this.#protocol);
  }

  /** Takes the host's identification line. ssh2's own reader loses a greeting that arrives in three pieces. */
  greet(identification: Buffer): void {
    takeGreeting(this.#protocol, identification, this.#begin.bind(this));
  }

  /** Takes bytes that follow the greeting, and may keep them. If it gives a promise, further bytes must wait for it. */
  receive(bytes: Buffer): Promise<void> | undefined {
    for (let at = 0; at < bytes.length;) {
      at = this.#protocol._decipher.decrypt(bytes, at, bytes.length) ?? Infinity;
      if (this.#postponed) return this.#resume(this.#postponed, bytes.subarray(at));
    }
  }

  send(payload: Buffer): void {
    if (this.isExchangingKeys) return void this.#held.push(payload);
    sendPacket(this.#protocol, payload);
  }

  /** Starts a new key exchange, with these algorithms from now on. */
  rekey(offer: Offer = this.#protocol._offer): void {
    if (this.isExchangingKeys) return;
    this.#protocol._offer = offer;
    this.#protocol.rekey();
  }

  #begin(theirInit: Buffer, toSsh2: PayloadHandler): unknown {
    this.theirInit = theirInit;
    const choice = choose(this.#protocol._offer, theirInit);
    const begin = (): unknown => {
      const result = choice.hybrid || choice.certificate
        ? beginExchange(this.#protocol, theirInit, toSsh2, choice.hybrid ? this.#kem : undefined)
        : toSsh2(theirInit);
      finishQuickly(this.#protocol);
      return result;
    };
    if (!choice.hybrid || this.#kem) return begin();
    this.#postponed = begin;
    return STOP_DECIPHERING;
  }

  async #resume(begin: () => void, rest: Buffer): Promise<void> {
    this.#postponed = undefined;
    this.#kem = await loadKem();
    begin();
    await this.receive(rest);
  }
}
