import { Buffer } from "node:buffer";
import { Outbox } from "../../../src/ssh/client/outbox.ts";
import { readGreeting } from "../../../src/ssh/client/connect/greeting.ts";
import { PacketLayer } from "../../../src/ssh/extensions/packet_layer.ts";
import { ciphersReady, KexInit } from "../../../src/ssh/extensions/ssh2_adapter.ts";
import type { Identity } from "../../../src/ssh/keys/identity.ts";
import { readKeyFile } from "../../../src/ssh/keys/key_file.ts";
import { Message } from "../../../src/ssh/message.ts";
import { encodeFields, encodeMessage, type WireField, WireReader } from "../../../src/ssh/wire.ts";

const DIRECTION = { cipher: ["aes128-gcm@openssh.com"], mac: ["hmac-sha2-256"], compress: ["none"], lang: [] };
const OFFER = new KexInit({ kex: ["curve25519-sha256"], serverHostKey: ["ssh-ed25519"], cs: DIRECTION, sc: DIRECTION });

export function identityIn(path: string): Identity {
  const file = readKeyFile(path);
  if (file.kind !== "usable") throw new Error(`${path} is ${file.kind}`);
  return file.identity;
}

/** A client on loopback that sends whatever it is told to, and reads only when asked. */
export class RawClient implements Disposable {
  readonly #socket: Deno.Conn;
  readonly #outbox: Outbox;
  readonly #packets: PacketLayer;
  readonly #inbox: Buffer[] = [];
  #encrypted = false;
  #closed = false;

  /** Connects and exchanges keys. */
  static async connect(port: number): Promise<RawClient> {
    await ciphersReady;
    const socket = await Deno.connect({ hostname: "127.0.0.1", port });
    socket.setNoDelay(true);
    const client = new RawClient(socket);
    client.#packets.start();
    client.#outbox.flush();
    const { identification, rest } = await readGreeting(socket, Buffer.alloc(4096), "the server");
    client.#packets.greet(identification);
    client.#packets.receive(rest);
    while (!client.#encrypted) if (!await client.#read()) throw new Error("the server hung up");
    client.send(Message.ServiceRequest, "ssh-userauth");
    await client.expect(Message.ServiceAccept);
    return client;
  }

  private constructor(socket: Deno.Conn) {
    this.#socket = socket;
    this.#outbox = new Outbox(socket);
    this.#packets = new PacketLayer("raw", OFFER, {
      write: (bytes) => this.#outbox.add(bytes),
      message: (payload) => void this.#inbox.push(payload),
      keysExchanged: () => void (this.#encrypted = true),
      disconnected() {},
    });
  }

  send(type: number, ...fields: WireField[]): Promise<void> | undefined {
    this.#packets.send(encodeMessage(type, ...fields));
    return this.#outbox.flush();
  }

  /** The next message, or nothing once the server has hung up. */
  async next(): Promise<Buffer | undefined> {
    while (this.#inbox.length === 0) if (!await this.#read()) break;
    return this.#inbox.shift();
  }

  /** Skips to a message of this type. */
  async expect(type: number): Promise<WireReader> {
    for (let payload; (payload = await this.next());) if (payload[0] === type) return new WireReader(payload, 1);
    throw new Error(`the server hung up before message ${type}`);
  }

  /** Whether the server takes the key. `forgery` changes who signs, or what. */
  async logIn(key: Identity, user: string, forgery: { signer?: Identity; user?: string; sessionId?: Buffer } = {}) {
    const { type, blob } = key.publicKey;
    const algorithm = type === "ssh-rsa" ? "rsa-sha2-256" : type;
    const fields = ["ssh-connection", "publickey", true, algorithm, blob];
    const signed = Buffer.concat([
      encodeFields(forgery.sessionId ?? this.#packets.sessionId),
      encodeMessage(Message.AuthRequest, forgery.user ?? user, ...fields),
    ]);
    const signature = await (forgery.signer ?? key).sign(signed, algorithm, (turn) => turn);
    this.send(Message.AuthRequest, user, ...fields, signature);
    return (await this.next())?.[0] === Message.AuthSuccess;
  }

  /** Starts a command, and gives the server's number for its channel. */
  async start(command: string, window = 2 ** 21): Promise<number> {
    this.send(Message.ChannelOpen, "session", 0, window, 32768);
    const confirmation = await this.expect(Message.ChannelOpenConfirmation);
    const [_ours, id] = [confirmation.uint32(), confirmation.uint32()];
    this.send(Message.ChannelRequest, id, "exec", true, command);
    await this.expect(Message.ChannelSuccess);
    return id;
  }

  [Symbol.dispose](): void {
    if (!this.#closed) this.#outbox.close();
    this.#closed = true;
  }

  async #read(): Promise<boolean> {
    this.#outbox.flush();
    const bytes = Buffer.allocUnsafeSlow(8192);
    const count = await this.#socket.read(bytes).catch(() => null);
    if (count !== null) this.#packets.receive(bytes.subarray(0, count));
    return count !== null;
  }
}
