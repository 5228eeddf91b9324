import { Buffer } from "node:buffer";
import { Message } from "../message.ts";
import { type Negotiated, NullDecipher, type Offer, onKexPayload, Protocol, sendKexInit } from "./ssh2_internals.ts";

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

const PAYLOAD_OFFSET = 5;

/**
 * ssh2's key exchange and ciphers, as payloads in and out (RFC 4253). It does no I/O and starts nothing asynchronous,
 * so whatever goes wrong in ssh2 is thrown to the caller of `receive`.
 */
export class PacketLayer {
  readonly #protocol: Protocol;
  #hostKey?: Buffer;
  /** Nothing else may be sent during a key exchange. */
  #held: Buffer[] = [];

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
    const toSsh2 = protocol._onPayload;
    protocol._onPayload = (payload) => {
      if (payload[0] === Message.KeyExchangeInit) return toSsh2(payload);
      if (payload.length > 0) events.message(payload);
    };
  }

  get sessionId(): Buffer {
    return this.#protocol._kex.sessionID;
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
    const protocol = this.#protocol;
    protocol._remoteIdentRaw = identification;
    protocol._decipher = new NullDecipher(0, onKexPayload.bind(protocol, { firstPacket: true }));
  }

  /** Takes bytes that follow the greeting, and may keep them. */
  receive(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) at = this.#protocol._decipher.decrypt(bytes, at, bytes.length) ?? Infinity;
  }

  send(payload: Buffer): void {
    if (this.isExchangingKeys) return void this.#held.push(payload);
    const cipher = this.#protocol._cipher;
    const packet = cipher.allocPacket(payload.length);
    packet.set(payload, PAYLOAD_OFFSET);
    cipher.encrypt(packet);
  }

  /** Starts a new key exchange, with these algorithms from now on. */
  rekey(offer: Offer): void {
    if (this.isExchangingKeys) return;
    this.#protocol._offer = offer;
    this.#protocol.rekey();
  }
}
