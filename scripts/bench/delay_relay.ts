import { setTimeout as sleep } from "node:timers/promises";
import type { Fleet } from "../../tests/support/fleet.ts";

/**
 * Passes each connection on to `port` at the address that it came to, half a round trip late in each direction, and a
 * whole one late at first, for TCP's own handshake. This kernel's loopback has no delay of its own to set.
 */
export class DelayRelay implements Disposable {
  readonly #listener = Deno.listen({ hostname: "0.0.0.0", port: 0 });

  constructor(port: number, roundTripMs: number) {
    (async () => {
      for await (const client of this.#listener) relay(client, port, roundTripMs).catch(() => {});
    })().catch(() => {});
  }

  get port(): number {
    return this.#listener.addr.port;
  }

  [Symbol.dispose](): void {
    this.#listener.close();
  }
}

/** From now on, the fleet's ssh_config leads through the relay. */
export function routeThrough(box: Fleet, relay: DelayRelay): void {
  const edit = (file: string, port: RegExp) =>
    box.write(file, Deno.readTextFileSync(file).replace(port, String(relay.port)));
  edit(box.sshConfig, /(?<=Port )\d+/);
  edit(box.knownHosts, /(?<=\]:)\d+/g);
}

async function relay(accepted: Deno.TcpConn, port: number, roundTripMs: number): Promise<void> {
  using client = accepted;
  // The client's first bytes would leave after one round trip, and the server would accept half a round trip later.
  await sleep(roundTripMs);
  const server = sleep(roundTripMs / 2).then(() => Deno.connect({ hostname: client.localAddr.hostname, port }));
  const toServer = pass(client, server, roundTripMs / 2);
  using connected = await server;
  client.setNoDelay(true);
  connected.setNoDelay(true);
  await Promise.all([toServer, pass(connected, Promise.resolve(client), roundTripMs / 2)]);
}

async function pass(from: Deno.TcpConn, destination: Promise<Deno.TcpConn>, delayMs: number): Promise<void> {
  const buffer = new Uint8Array(1 << 16);
  let delivered: Promise<unknown> = Promise.resolve();
  for (let count: number | null = 0; count !== null;) {
    count = await from.read(buffer).catch(() => null);
    let bytes = count === null ? undefined : buffer.slice(0, count);
    delivered = Promise.all([destination, delivered, sleep(delayMs)]).then(async ([to]) => {
      if (!bytes) return await to.closeWrite();
      while (bytes.length > 0) bytes = bytes.subarray(await to.write(bytes));
    }).catch(() => {});
  }
  await delivered;
}
