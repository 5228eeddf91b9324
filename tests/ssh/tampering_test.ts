import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Offers } from "../../src/ssh/client/offers.ts";
import { AuthExchange } from "../../src/ssh/client/auth/exchange.ts";
import { Transport } from "../../src/ssh/client/transport.ts";
import { loadSshConfig } from "../../src/ssh/config/load.ts";
import { Message } from "../../src/ssh/message.ts";
import { WireReader } from "../../src/ssh/wire.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { failureOf } from "./driving.ts";

const REPLY = 31;
const NEW_KEYS = 21;
const IGNORE_PACKET = Buffer.from("0000000c060200000000000000000000", "hex");

/** Is given each plain packet of the host's, with its type, and then the first encrypted bytes, with none. */
type Tamper = (packet: Buffer, type?: number) => Buffer | void;

/** Gets as far as the host's first encrypted answer, on a stream that lets `tamper` change what the host sends. */
async function greet(fleet: Fleet, tamper: Tamper): Promise<void> {
  const socket = await Deno.connect({ hostname: fleet.hosts[0], port: fleet.port });
  const take = async (count: number): Promise<Buffer> => {
    const bytes = Buffer.alloc(count);
    for (let at = 0; at < count;) at += await socket.read(bytes.subarray(at)) ?? assert.fail("the host hung up");
    return bytes;
  };
  async function* pieces(): AsyncGenerator<Buffer, never> {
    for (let byte; byte?.[0] !== 0x0a;) yield byte = await take(1);
    for (let type; type !== NEW_KEYS;) {
      const length = await take(4);
      const packet = Buffer.concat([length, await take(length.readUInt32BE())]);
      yield tamper(packet, type = packet[5]) ?? packet;
    }
    const first = await take(16);
    yield tamper(first) ?? first;
    while (true) yield await take(1);
  }
  const source = pieces();
  const stream = {
    read: async (into: Uint8Array) => (await source.next()).value.copy(into),
    write: (bytes: Uint8Array) => socket.write(bytes),
    close: () => socket.close(),
  };
  const config = loadSshConfig({ file: fleet.sshConfig, home: fleet.home, localUser: fleet.user, env: {} });
  const offers = new Offers().preferring(["ssh-ed25519"], config.settings(fleet.hosts[0], {}));
  using transport = new Transport(stream, offers, "the host");
  await transport.handshake();
  await new AuthExchange(transport, { message() {}, ended() {} }).start();
}

/** Changes the last bytes of one field of the host's reply: its key, its half of the exchange, or its signature. */
function inReply(field: number, change: (bytes: Buffer) => unknown): Tamper {
  return (packet, type) => {
    const fields = new WireReader(packet, 6);
    if (type === REPLY) change([fields.bytes(), fields.bytes(), fields.bytes()][field].subarray(-32));
  };
}

const flip = (bytes: Buffer): void => void (bytes[8] ^= 1);
const UNPROVEN = /did not prove that it holds its key/;
const TAMPERINGS: Record<string, [Tamper, RegExp]> = {
  "a wrong signature": [inReply(2, flip), UNPROVEN],
  "another host key": [inReply(0, flip), /did not prove|broke the SSH protocol/],
  "another half of the exchange": [inReply(1, flip), UNPROVEN],
  "a half that makes the secret zero": [inReply(1, (bytes) => bytes.fill(0)), /gives no shared secret/],
  "a changed KEXINIT": [(packet, type) => type === Message.KeyExchangeInit ? flip(packet) : undefined, UNPROVEN],
  "a packet slipped into a strict exchange": [
    (packet, type) => type === NEW_KEYS ? Buffer.concat([IGNORE_PACKET, packet]) : packet,
    /unexpected packet type 2/,
  ],
  "a changed encrypted packet": [(packet, type) => type ? undefined : flip(packet), /authenticate|Invalid MAC/],
};

for (const cipher of ["aes128-gcm@openssh.com", "aes256-gcm@openssh.com", "chacha20-poly1305@openssh.com"]) {
  Deno.test(`with ${cipher}, a connection ends on`, async (test) => {
    await using fleet = await startFleet(1, { sshdConfig: ["KexAlgorithms curve25519-sha256", `Ciphers ${cipher}`] });
    await greet(fleet, () => {});
    for (const [name, [tamper, expected]] of Object.entries(TAMPERINGS)) {
      await test.step(name, async () => {
        const { message, suggestion } = await failureOf(greet(fleet, tamper));
        assert.match(`${message} ${suggestion}`, expected);
      });
    }
  });
}
