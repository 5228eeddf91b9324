import type { Buffer } from "node:buffer";
import { WireReader } from "../wire.ts";
import { HYBRID, hybridAgreement, type Kem } from "./hybrid_exchange.ts";
import { FIRST_LIST } from "./negotiation.ts";
import { type Offer, Ssh2Protocol } from "./ssh2_adapter.ts";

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

/** The server's side of the transport layer (RFC 4253), as payloads in and out. Faults come out of `receive`. */
export class ServerPacketLayer extends Ssh2Protocol {
  /** Sends the server's greeting and its algorithms. */
  constructor({ software, offer, signers, kem }: ServerOffer, events: ServerPacketEvents) {
    let wantsExtensions = false;
    super({
      software,
      offer,
      hostKeys: Object.fromEntries([...signers].map(([algorithm, { blob, sign }]) => [algorithm, {
        getPublicSSH: () => blob,
        sign(data: Buffer): Buffer {
          events.answered();
          return sign(data);
        },
      }])),
      write: events.write,
      message: (payload) => events.message(payload),
      exchangeOffered(theirInit, begin) {
        const theirs = new WireReader(theirInit, FIRST_LIST).text().split(",");
        wantsExtensions = theirs.includes("ext-info-c");
        const isHybrid = theirs.find((name) => offer.lists.kex.array.includes(name)) === HYBRID;
        begin({ agreement: isHybrid ? hybridAgreement("server", kem, offer, theirInit) : undefined });
      },
      keysExchanged: () => events.keysExchanged(wantsExtensions),
    });
    this.start();
  }

  /** Takes bytes that follow the greeting, and may keep them. */
  receive(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) at = this.decrypt(bytes, at);
  }
}
