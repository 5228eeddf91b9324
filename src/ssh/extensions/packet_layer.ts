import { Buffer } from "node:buffer";
import { isCertificateType, parseCertificate, plainType } from "../certificate.ts";
import { HYBRID, hybridAgreement, type Kem, loadKem } from "./hybrid_exchange.ts";
import { choose } from "./negotiation.ts";
import { finishQuickly } from "./quick_finish.ts";
import { type ExchangeChanges, type Negotiated, type Offer, Ssh2Protocol } from "./ssh2_adapter.ts";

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

const CERTIFICATE = { plainKey: (blob: Buffer) => parseCertificate(blob).key.blob, plainType };

/** The client's side of the transport layer (RFC 4253), as payloads in and out. Faults come out of `receive`. */
export class PacketLayer {
  /** The host's latest KEXINIT. */
  theirInit?: Buffer;
  readonly #protocol: Ssh2Protocol;
  #hostKey?: Buffer;
  #kem?: Kem;
  /** Begins the exchange that is waiting for ML-KEM to load. */
  #postponed?: () => void;

  constructor(software: string, offer: Offer, events: PacketEvents) {
    this.#protocol = new Ssh2Protocol({
      software,
      offer,
      write: events.write,
      message: (payload) => events.message(payload),
      // A later exchange must show the key that the first one did.
      acceptHostKey: (blob) => (this.#hostKey ??= Buffer.from(blob)).equals(blob),
      exchangeOffered: (theirInit, begin) => this.#offered(theirInit, begin),
      keysExchanged: (negotiated) => events.keysExchanged(this.#hostKey!, negotiated),
      disconnected: (reason, description) => events.disconnected(reason, description),
    });
  }

  get sessionId(): Buffer {
    return this.#protocol.sessionId;
  }

  get isExchangingKeys(): boolean {
    return this.#protocol.isExchangingKeys;
  }

  /** Sends our greeting and our algorithms. */
  start(): void {
    this.#protocol.start();
  }

  /** Takes the host's identification line. */
  greet(identification: Buffer): void {
    this.#protocol.greet(identification);
  }

  /** Takes bytes that follow the greeting, and may keep them. If it gives a promise, further bytes must wait for it. */
  receive(bytes: Buffer): Promise<void> | undefined {
    for (let at = 0; at < bytes.length;) {
      at = this.#protocol.decrypt(bytes, at);
      if (this.#postponed) return this.#resume(this.#postponed, bytes.subarray(at));
    }
  }

  send(payload: Buffer): void {
    this.#protocol.send(payload);
  }

  /** Starts a new key exchange, with these algorithms from now on. */
  rekey(offer?: Offer): void {
    this.#protocol.rekey(offer);
  }

  #offered(theirInit: Buffer, begin: (changes: ExchangeChanges) => void): void {
    this.theirInit = theirInit;
    const { offer } = this.#protocol;
    const { exchange, hostKey } = choose(offer, theirInit);
    if (exchange === HYBRID && !this.#kem) return void (this.#postponed = () => this.#offered(theirInit, begin));
    begin({
      agreement: exchange === HYBRID ? hybridAgreement("client", this.#kem!, offer, theirInit) : undefined,
      certificate: isCertificateType(hostKey) ? CERTIFICATE : undefined,
      finishUsual: finishQuickly,
    });
  }

  async #resume(begin: () => void, rest: Buffer): Promise<void> {
    this.#postponed = undefined;
    this.#kem = await loadKem();
    begin();
    await this.receive(rest);
  }
}
