import { Buffer } from "node:buffer";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Outbox } from "../client/outbox.ts";
import { type ServerOffer, ServerPacketLayer } from "../extensions/server_packet_layer.ts";
import { Message } from "../message.ts";
import { encodeMessage } from "../wire.ts";
import { SIGNATURE_ALGORITHMS } from "./algorithms.ts";

/** RFC 4253, section 4.2. */
const LONGEST_IDENTIFICATION = 255;
const FIRST_READ_BYTES = 4096;
const LARGEST_READ_BYTES = 64 * 1024;
/** Past this many unsent bytes, sessions wait to write. */
const WRITERS_WAIT_AT = 64 * 1024;
/** Past this many, nothing is read, so a client that asks without listening gets no more answers. */
const READER_WAITS_AT = 1024 * 1024;
/** A fast socket never makes its caller wait, so after this many bytes other connections get a turn. */
const BYTES_FOR_A_TURN = 256 * 1024;
const BY_APPLICATION = 11;

/** An encrypted connection from one client. It reads only when asked, which bounds what a client can make it hold. */
export class ServerTransport {
  readonly #socket: Deno.Conn;
  readonly #outbox: Outbox;
  readonly #packets: ServerPacketLayer;
  readonly #inbox: Buffer[] = [];
  #scratch = Buffer.allocUnsafeSlow(FIRST_READ_BYTES);
  /** What has come of the identification line, until it is whole. */
  #greeting?: Buffer = Buffer.alloc(0);
  #rekeyed?: PromiseWithResolvers<void>;
  #bytesRead = 0;
  #bytesSent = 0;
  #encrypted = false;
  #closed = false;

  /** `answered` is called when the server has done its part of a key exchange. */
  constructor(socket: Deno.Conn, offer: ServerOffer, answered: () => void) {
    this.#socket = socket;
    this.#outbox = new Outbox(socket);
    this.#packets = new ServerPacketLayer(offer, {
      write: (bytes) => this.#outbox.add(bytes),
      message: (payload) => void this.#inbox.push(payload),
      answered,
      keysExchanged: (wantsExtensions) => {
        if (wantsExtensions && !this.#encrypted) {
          this.send(encodeMessage(Message.ExtensionInfo, 1, "server-sig-algs", SIGNATURE_ALGORITHMS.join()));
        }
        this.#encrypted = true;
        this.#rekeyed?.resolve();
        this.#rekeyed = undefined;
      },
    });
  }

  get sessionId(): Buffer {
    return this.#packets.sessionId;
  }

  /** The next message, or nothing once the connection has ended. It throws if the client breaks the protocol. */
  async next(): Promise<Buffer | undefined> {
    while (!this.#closed) {
      const payload = this.#inbox.shift();
      if (!payload) {
        if (!await this.#read()) break;
      } else if (payload[0] === Message.Disconnect) break;
      else if (payload[0] > Message.Debug) return payload;
    }
  }

  /** Does nothing once the connection has ended. */
  send(payload: Buffer): void {
    if (this.#closed) return;
    this.#packets.send(payload);
    this.#bytesSent += payload.length;
    this.#outbox.flush();
  }

  /** What to wait for before more data is sent, if anything. */
  congestion(): Promise<void> | undefined {
    if (this.#closed) return undefined;
    if (this.#packets.isExchangingKeys) return (this.#rekeyed ??= Promise.withResolvers()).promise;
    if (this.#bytesSent < BYTES_FOR_A_TURN) {
      return this.#outbox.backlog > WRITERS_WAIT_AT ? this.#outbox.flush() : undefined;
    }
    this.#bytesSent = 0;
    return nextTurn();
  }

  /** Ends the connection. The client is told `farewell`, if it is listening. */
  close(farewell?: string): void {
    if (this.#closed) return;
    this.#closed = true;
    if (farewell && this.#encrypted) {
      this.#packets.send(encodeMessage(Message.Disconnect, BY_APPLICATION, farewell, ""));
    }
    this.#outbox.close();
    this.#rekeyed?.resolve();
  }

  async #read(): Promise<boolean> {
    const flushed = this.#outbox.flush();
    if (this.#outbox.backlog > READER_WAITS_AT) await flushed;
    if (this.#bytesRead > BYTES_FOR_A_TURN) {
      this.#bytesRead = 0;
      await nextTurn();
    }
    const count = await this.#socket.read(this.#scratch).catch(() => null);
    if (count === null || this.#closed) return false;
    this.#bytesRead += count;
    // A copy, because ssh2 keeps views of what it is given.
    const bytes = Buffer.from(this.#scratch.subarray(0, count));
    if (count === this.#scratch.length && count < LARGEST_READ_BYTES) this.#scratch = Buffer.allocUnsafeSlow(4 * count);
    if (this.#greeting) this.#greet(Buffer.concat([this.#greeting, bytes]));
    else this.#packets.receive(bytes);
    return true;
  }

  #greet(bytes: Buffer): void {
    const end = bytes.subarray(0, LONGEST_IDENTIFICATION).indexOf("\n");
    if (end < 0 && bytes.length < LONGEST_IDENTIFICATION) return void (this.#greeting = bytes);
    const line = bytes.toString("latin1", 0, Math.max(end, 0)).replace(/\r$/, "");
    if (!/^SSH-(2\.0|1\.99)-/.test(line)) throw new Error("it does not speak version 2 of SSH");
    this.#greeting = undefined;
    this.#packets.greet(Buffer.from(line, "latin1"));
    this.#packets.receive(bytes.subarray(end + 1));
  }
}
