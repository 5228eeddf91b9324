import { Buffer } from "node:buffer";
import type { RekeyLimit } from "../config/host_settings.ts";
import { PacketLayer } from "../extensions/packet_layer.ts";
import { ciphersReady, type Negotiated } from "../extensions/ssh2_adapter.ts";
import { type PublicKey, toPublicKey } from "../keys/public_key.ts";
import { Message } from "../message.ts";
import { encodeMessage, WireReader } from "../wire.ts";
import { closedByHost, connectionFailure, disconnection, protocolFailure, socketFailure } from "./failures.ts";
import { type ByteStream, readGreeting, SOFTWARE } from "./connect/greeting.ts";
import { noCommonAlgorithm, type OfferPair } from "./offers.ts";
import { Outbox } from "./outbox.ts";
import { RekeySchedule } from "./rekey_schedule.ts";

/** The layer above: log-in first, then channels. Whatever `message` throws ends the connection. */
export interface Receiver {
  message(type: number, fields: WireReader): void;
  ended(reason: unknown): void;
}

/** What the first key exchange found out. */
export interface Handshake {
  /** The host has proved that it holds this key, but nobody has yet checked whose it is. */
  readonly hostKey: PublicKey;
  readonly algorithms: string;
}

const FIRST_SLAB_BYTES = 4096;
const LARGEST_SLAB_BYTES = 256 * 1024;
/** By now AES-GCM has cost more than a key exchange would. */
const BULK_BYTES = 256 * 1024;
/** Only a host that keeps asking for answers without reading them gets this far. */
const LARGEST_BACKLOG = 16 * 1024 * 1024;
const BY_APPLICATION = 11;

/** An encrypted connection to one host. Every way in which it can fail comes out as one call of `ended`. */
export class Transport implements Disposable {
  /** The host and port, for suggestions. */
  readonly peer: string;
  /** The host's identification line. */
  identification = "";
  /** What the latest key exchange came to. */
  agreed?: { readonly hostKey: PublicKey; readonly negotiated: Negotiated };
  /** Hears the type of each message, sent or received. */
  onMessage?: (type: number) => void;
  onGreeting?: () => void;
  readonly #stream: ByteStream;
  readonly #offers: OfferPair;
  readonly #outbox: Outbox;
  readonly #packets: PacketLayer;
  readonly #handshake = Promise.withResolvers<Handshake>();
  #receiver?: Receiver;
  /** What arrived behind the key exchange, before there was a receiver. */
  #early: Buffer[] = [];
  #deferred: Buffer[] = [];
  #rekeyed?: PromiseWithResolvers<void>;
  #schedule?: RekeySchedule;
  #bytesUntilBulk = BULK_BYTES;
  #bytesHeld = 0;
  #encrypted = false;
  #end?: { readonly reason: unknown };

  constructor(stream: ByteStream, offers: OfferPair, peer: string) {
    this.peer = peer;
    this.#stream = stream;
    this.#offers = offers;
    this.#outbox = new Outbox(stream);
    this.#packets = new PacketLayer(SOFTWARE, offers.opening, {
      write: (bytes) => this.#outbox.add(bytes),
      message: (payload) => this.#dispatch(payload),
      keysExchanged: (hostKey, negotiated) => this.#keysExchanged(hostKey, negotiated),
      disconnected: (reason, description) => this.fail(disconnection(reason, description, peer)),
    });
  }

  get sessionId(): Buffer {
    return this.#packets.sessionId;
  }

  /** Both ends of the socket, where there is one. */
  get addresses(): Pick<ByteStream, "localAddr" | "remoteAddr"> {
    return { localAddr: this.#stream.localAddr, remoteAddr: this.#stream.remoteAddr };
  }

  /** From now on, renews the keys at the limit. sshd takes no key exchange during a log-in. */
  renewKeysAt(limit: RekeyLimit): void {
    if (this.#end) return;
    this.#schedule = new RekeySchedule(limit, () => {
      this.#packets.rekey();
      this.#outbox.flush();
    });
  }

  /** From now on, it does not keep the program alive. */
  unref(): void {
    this.#stream.unref?.();
  }

  /** Greets the host and exchanges keys. */
  handshake(): Promise<Handshake> {
    this.#run().catch((cause) => this.fail(noCommonAlgorithm(cause, this.peer) ?? protocolFailure(cause, this.peer)));
    return this.#handshake.promise;
  }

  /** Hands all further messages to `receiver`. */
  attach(receiver: Receiver): void {
    this.#receiver = receiver;
    try {
      for (const payload of this.#early.splice(0)) this.#dispatch(payload);
    } catch (cause) {
      this.fail(protocolFailure(cause, this.peer));
    }
    if (this.#end) receiver.ended(this.#end.reason);
  }

  /** Does nothing once the connection has ended. */
  send(payload: Buffer): void {
    if (this.#end) return;
    for (const earlier of this.#deferred.splice(0)) this.#packets.send(earlier);
    if (this.#packets.isExchangingKeys) this.#bytesHeld += payload.length;
    this.#packets.send(payload);
    this.#note(payload);
    this.#count(payload.length);
    this.#outbox.flush();
  }

  /** Sends a message that nobody waits for along with the next one, if there is a next one. */
  sendLater(payload: Buffer): void {
    this.#deferred.push(payload);
  }

  /** Settles once what was sent has left this process, or never will. */
  async drained(): Promise<void> {
    if (this.#packets.isExchangingKeys && !this.#end) await (this.#rekeyed ??= Promise.withResolvers()).promise;
    await this.#outbox.flush();
  }

  /** Ends the connection, if it has not ended yet. */
  fail(reason: unknown): void {
    if (this.#end) return;
    this.#end = { reason };
    this.#schedule?.stop();
    this.#outbox.close();
    this.#handshake.reject(reason);
    this.#rekeyed?.resolve();
    this.#receiver?.ended(reason);
  }

  [Symbol.dispose](): void {
    if (this.#end) return;
    if (this.#encrypted) this.#packets.send(encodeMessage(Message.Disconnect, BY_APPLICATION, "", ""));
    this.fail(CLOSED);
  }

  async #run(): Promise<void> {
    await ciphersReady;
    this.#packets.start();
    this.#outbox.flush();
    // ssh2 keeps views of what it is given, so each read goes behind the last, and no byte is written twice.
    let slabBytes = FIRST_SLAB_BYTES;
    let room = Buffer.allocUnsafeSlow(slabBytes);
    const { identification, rest } = await readGreeting(this.#stream, room, this.peer);
    this.identification = identification.toString("latin1");
    this.onGreeting?.();
    this.#packets.greet(identification);
    await this.#receive(rest);
    while (!this.#end) {
      let count: number | null;
      try {
        count = await this.#stream.read(room);
      } catch (cause) {
        return this.#end ? undefined : this.fail(socketFailure(cause, this.peer));
      }
      if (this.#end) return;
      if (count === null) return this.fail(closedByHost(this.peer));
      const loading = this.#receive(room.subarray(0, count));
      if (loading) await loading;
      if (count > slabBytes / 2) slabBytes = Math.min(4 * slabBytes, LARGEST_SLAB_BYTES);
      room = count < room.length ? room.subarray(count) : Buffer.allocUnsafeSlow(slabBytes);
    }
  }

  #receive(bytes: Buffer): Promise<void> | undefined {
    const wasEncrypted = this.#encrypted;
    const loading = this.#packets.receive(bytes);
    if (loading) return loading.then(() => this.#answer(bytes.length, wasEncrypted));
    this.#answer(bytes.length, wasEncrypted);
  }

  #answer(received: number, wasEncrypted: boolean): void {
    if (this.#end) return;
    this.#count(received);
    if (this.#outbox.backlog + this.#bytesHeld > LARGEST_BACKLOG) throw new Error("it does not read its answers");
    // The last message of the first exchange can leave with the first of the log-in.
    if (this.#encrypted === wasEncrypted) this.#outbox.flush();
  }

  #dispatch(payload: Buffer): void {
    if (this.#end) return;
    this.#note(payload);
    const fields = new WireReader(payload, 1);
    if (payload[0] === Message.Disconnect) this.fail(disconnection(fields.uint32(), fields.text(), this.peer));
    else if (this.#receiver) this.#receiver.message(payload[0], fields);
    else this.#early.push(payload);
  }

  #keysExchanged(hostKey: Buffer, negotiated: Negotiated): void {
    const { kex, serverHostKey, sc } = negotiated;
    this.agreed = { hostKey: toPublicKey(hostKey), negotiated };
    this.#encrypted = true;
    if (!this.#end) this.#schedule?.restart(this.#bytesHeld);
    this.#bytesHeld = 0;
    if (sc.cipher.startsWith("chacha")) this.#bytesUntilBulk = Infinity;
    this.#handshake.resolve({ hostKey: this.agreed.hostKey, algorithms: `${kex}, ${serverHostKey}, ${sc.cipher}` });
    this.#rekeyed?.resolve();
    this.#rekeyed = undefined;
  }

  #note(payload: Buffer): void {
    this.#schedule?.add(payload.length);
    this.onMessage?.(payload[0]);
  }

  #count(bytes: number): void {
    this.#schedule?.renewIfSpent();
    this.#bytesUntilBulk -= bytes;
    if (this.#bytesUntilBulk > 0 || !this.#encrypted || this.#packets.isExchangingKeys) return;
    this.#bytesUntilBulk = Infinity;
    const { bulk } = this.#offers;
    if (bulk?.suits(this.#packets.theirInit!)) this.#packets.rekey(bulk.offer);
  }
}

/** Made once, because taking a stack trace for each connection that ends well is a waste. */
const CLOSED = connectionFailure("the connection was closed", "Open a new session.");
