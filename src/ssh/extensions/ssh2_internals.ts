/**
 * The parts of ssh2 below its public API that astu uses, with the types that it does not publish. Importing these in
 * place of the package skips its client, server, SFTP and agents, and node:net with them.
 */
import type { Buffer } from "node:buffer";
import untypedCrypto from "ssh2/lib/protocol/crypto.js";
import untypedKex from "ssh2/lib/protocol/kex.js";
import untypedProtocol from "ssh2/lib/protocol/Protocol.js";

/** The version that this folder was written against. A test fails when the installed one differs. */
export const PINNED_VERSION = "1.17.0";

/** What one side can do in one direction, best first. */
interface DirectionLists {
  readonly cipher: readonly string[];
  readonly mac: readonly string[];
  readonly compress: readonly string[];
  readonly lang: readonly string[];
}

interface OfferLists {
  readonly kex: readonly string[];
  readonly serverHostKey: readonly string[];
  readonly cs: DirectionLists;
  readonly sc: DirectionLists;
}

/** An encoded list of algorithms, which any number of connections can share. */
export interface Offer {
  readonly totalSize: number;
  readonly lists: Readonly<Record<"kex" | "serverHostKey", { readonly array: readonly string[] }>>;
}

/** What a key exchange agreed on. `sc` is the direction from server to client. */
export interface Negotiated {
  readonly kex: string;
  readonly serverHostKey: string;
  readonly sc: { readonly cipher: string; readonly mac?: string };
}

/** One key exchange. ssh2 makes it, stores it in `_kex` and starts it, all in one call. */
export interface KeyExchange {
  /** The first exchange's hash, which each later one inherits. */
  sessionID?: Buffer;
  readonly type: string;
  readonly negotiated: { kex: string; serverHostKey: string } & Record<"cs" | "sc", { readonly cipher: string }>;
  /** The host's KEXINIT, which goes into the exchange's hash. */
  _remoteKexinit: Buffer;
  /** Set once the host has replied. */
  _hostKey?: Buffer;
  readonly _dhData?: Buffer;
  readonly _sig?: Buffer;
  /** Called on the host's NEWKEYS, once ours is sent and a strict exchange has reset both sequence numbers. */
  finish(): unknown;
  getPublicKey(): Buffer;
  convertPublicKey(theirs: Buffer): Buffer;
  computeSecret(theirs: Buffer): Buffer | Error;
}

/** Anything but `undefined` makes the decipher stop and return a position. */
export type PayloadHandler = (payload: Buffer) => unknown;

interface Cipher {
  readonly outSeqno: number;
  allocPacket(payloadLength: number): Buffer;
  encrypt(packet: Buffer): void;
}

interface Decipher {
  readonly inSeqno: number;
  /** Returns where to go on from, or nothing once the bytes are used up. It may keep a view of them. */
  decrypt(bytes: Buffer, from: number, to: number): number | undefined;
}

export interface Protocol {
  start(): void;
  rekey(): void;
  _offer: Offer;
  readonly _identRaw: Buffer;
  _remoteIdentRaw: Buffer;
  /** Set while a key exchange is under way. */
  _kexinit?: Buffer;
  readonly _kex: KeyExchange;
  _cipher: Cipher;
  _decipher: Decipher;
  /** Gets each payload that arrives outside a key exchange. */
  _onPayload: PayloadHandler;
  readonly _onWrite: (bytes: Uint8Array) => void;
  _onHandshakeComplete(negotiated: Negotiated): void;
}

interface ProtocolOptions {
  readonly ident: string;
  readonly offer: Offer;
  onWrite(bytes: Uint8Array): void;
  onError(error: Error): void;
  onHandshakeComplete(negotiated: Negotiated): void;
  /** Only a literal `false` refuses. It runs before the host's signature is checked. */
  hostVerifier(blob: Buffer): boolean;
  readonly messageHandlers: { DISCONNECT(protocol: Protocol, reason: number, description: string): void };
}

export const Protocol = untypedProtocol as unknown as new (options: ProtocolOptions) => Protocol;

export const { KexInit, kexinit: sendKexInit, onKEXPayload: onKexPayload } = untypedKex as unknown as {
  KexInit: new (lists: OfferLists) => Offer;
  kexinit(protocol: Protocol): void;
  onKEXPayload(this: Protocol, state: { firstPacket: boolean }, payload: Buffer): unknown;
};

export interface CipherInfo {
  readonly keyLen: number;
  readonly ivLen: number;
  /** 0 where the cipher needs a MAC beside it. */
  readonly authLen: number;
}

export const { CIPHER_INFO, createCipher, createDecipher, NullDecipher, init: ciphersReady } =
  untypedCrypto as unknown as {
    CIPHER_INFO: Readonly<Record<string, CipherInfo>>;
    createCipher(config: {
      outbound: {
        onWrite: Protocol["_onWrite"];
        seqno: number;
        cipherInfo: CipherInfo;
        cipherIV: Buffer;
        cipherKey: Buffer;
      };
    }): Cipher;
    createDecipher(config: {
      inbound: {
        onPayload: PayloadHandler;
        seqno: number;
        decipherInfo: CipherInfo;
        decipherIV: Buffer;
        decipherKey: Buffer;
      };
    }): Decipher;
    NullDecipher: new (sequence: number, onPayload: PayloadHandler) => Decipher;
    /** ChaCha20-Poly1305 cannot be used before this settles. */
    init: Promise<void>;
  };
