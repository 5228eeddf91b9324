import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { encodeFields, WireReader } from "../wire.ts";
import { CLASSICAL_HALF, HYBRID, type Kem } from "./hybrid_exchange.ts";
import { divertMessages, sendPacket, takeGreeting } from "./packet_steps.ts";
import { type KeyExchange, type Offer, type PayloadHandler, Protocol, sendKexInit } from "./ssh2_internals.ts";

/** A host key, for one signature algorithm. */
export interface HostSigner {
  readonly blob: Buffer;
  /** The bare signature, without its algorithm's name. */
  sign(data: Buffer): Buffer;
}

/** What every connection of one server shares. */
export interface ServerOffer {
  readonly software: string;
  readonly offer: Offer;
  /** By the name of the signature algorithm. */
  readonly signers: ReadonlyMap<string, HostSigner>;
  readonly kem: Kem;
}

/** What the layer tells its owner, always from within one of its methods. */
export interface ServerPacketEvents {
  write(bytes: Uint8Array): void;
  /** A message that arrived encrypted, and is no part of a key exchange. */
  message(payload: Buffer): void;
  /** The server has done its part of an exchange. The client may now ask a person about the host key. */
  answered(): void;
  /** `wantsExtensions` is whether the client asked for RFC 8308's message. */
  keysExchanged(wantsExtensions: boolean): void;
}

/** A KEXINIT's lists come behind its type and its cookie. */
const FIRST_LIST = 17;
const ENCAPSULATION_KEY_BYTES = 1184;
const X25519_BYTES = 32;

/** The server's side of ssh2's key exchange and ciphers, as payloads in and out. Faults come out of `receive`. */
export class ServerPacketLayer {
  readonly #protocol: Protocol;
  readonly #kem: Kem;
  /** Nothing else may be sent during a key exchange. */
  readonly #held: Buffer[] = [];
  #wantsExtensions = false;

  /** Sends the server's greeting and its algorithms. */
  constructor({ software, offer, signers, kem }: ServerOffer, events: ServerPacketEvents) {
    this.#kem = kem;
    // With no `type`, ssh2 sends a signature as it is.
    const hostKeys = Object.fromEntries([...signers].map(([algorithm, { blob, sign }]) => [algorithm, {
      getPublicSSH: () => blob,
      sign(data: Buffer): Buffer {
        events.answered();
        return sign(data);
      },
    }]));
    const protocol = this.#protocol = new (Protocol as new (options: unknown) => Protocol)({
      server: true,
      ident: software,
      offer,
      hostKeys,
      onWrite: events.write,
      onError(error: Error): never {
        throw error;
      },
      onHandshakeComplete: () => {
        events.keysExchanged(this.#wantsExtensions);
        for (const payload of this.#held.splice(0)) this.send(payload);
      },
    });
    divertMessages(protocol, events, this.#begin.bind(this));
    protocol.start();
    sendKexInit(protocol);
  }

  get sessionId(): Buffer {
    return this.#protocol._kex.sessionID!;
  }

  get isExchangingKeys(): boolean {
    return this.#protocol._kexinit !== undefined;
  }

  /** Takes the client's identification line. */
  greet(identification: Buffer): void {
    takeGreeting(this.#protocol, identification, this.#begin.bind(this));
  }

  /** Takes bytes that follow the greeting, and may keep them. */
  receive(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) at = this.#protocol._decipher.decrypt(bytes, at, bytes.length) ?? Infinity;
  }

  send(payload: Buffer): void {
    if (this.isExchangingKeys) return void this.#held.push(payload);
    sendPacket(this.#protocol, payload);
  }

  /** ssh2 negotiates a hybrid in the disguise of its classical half. What is sent and hashed are the real lists. */
  #begin(theirInit: Buffer, toSsh2: PayloadHandler): unknown {
    const protocol = this.#protocol;
    const offer = protocol._offer;
    const list = new WireReader(theirInit, FIRST_LIST).bytes();
    const theirs = list.toString().split(",");
    const isHybrid = theirs.find((name) => offer.lists.kex.array.includes(name)) === HYBRID;
    let init = theirInit;
    if (isHybrid) {
      const disguise = (names: readonly string[]) => names.map((name) => name === HYBRID ? CLASSICAL_HALF : name);
      const kex = { array: [CLASSICAL_HALF] };
      protocol._offer = Object.create(offer, { lists: { value: { ...offer.lists, kex } } });
      const rest = theirInit.subarray(FIRST_LIST + 4 + list.length);
      init = Buffer.concat([theirInit.subarray(0, FIRST_LIST), encodeFields(disguise(theirs).join()), rest]);
    }
    const result = toSsh2(init);
    protocol._offer = offer;
    // ssh2's own list of signature algorithms lacks a comma, and names some that the server refuses.
    const exchange = Object.assign(protocol._kex, { remoteExtInfoEnabled: false, _remoteKexinit: theirInit });
    this.#wantsExtensions = theirs.includes("ext-info-c");
    if (isHybrid) answerAsHybrid(exchange, this.#kem);
    return result;
  }
}

/** Turns a server's Curve25519 exchange into the hybrid (draft-ietf-sshm-mlkem-hybrid-kex). */
function answerAsHybrid(exchange: KeyExchange, kem: Kem): void {
  const classicalKey = exchange.getPublicKey.bind(exchange);
  const agree = exchange.computeSecret.bind(exchange);
  exchange.negotiated.kex = HYBRID;
  exchange.convertPublicKey = (theirs) => theirs;
  exchange.computeSecret = (theirs) => {
    if (theirs.length !== ENCAPSULATION_KEY_BYTES + X25519_BYTES) return new Error("the key has the wrong length");
    const number = agree(theirs.subarray(ENCAPSULATION_KEY_BYTES));
    if (number instanceof Error) return number;
    // ssh2 gives an mpint, and the hybrid hashes the 32 bytes as they were.
    const classical = Buffer.concat([Buffer.alloc(X25519_BYTES), number]).subarray(-X25519_BYTES);
    const { cipherText, sharedSecret } = kem.encapsulate(theirs.subarray(0, ENCAPSULATION_KEY_BYTES));
    const reply = Buffer.concat([cipherText, classicalKey()]);
    exchange.getPublicKey = () => reply;
    return createHash("sha256").update(sharedSecret).update(classical).digest();
  };
}
