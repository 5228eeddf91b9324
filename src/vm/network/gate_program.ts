/**
 * The gate's own process. Its functions run from their source text, so none may name anything outside itself but
 * Deno's globals.
 */
import { connectUnix } from "../qemu/socket.ts";

/** What `relay` calls. */
export const GATE_PARTS = { screen, isOwnAddress, connectUnix, listenAgain };

/** What a guest may reach through its NAT. */
export interface Reach {
  readonly outside: boolean;
  /** TCP ports of this machine. */
  readonly hostPorts: readonly number[];
}

/** Whether an IPv4 address leads to this machine. */
export function isOwnAddress(address: string): boolean {
  const binds = (hostname: string): boolean => {
    try {
      Deno.listen({ hostname, port: 0 }).close();
      return true;
    } catch (error) {
      return !(error instanceof Deno.errors.AddrNotAvailable);
    }
  };
  // Binding also finds broadcast addresses and local routes, unless ip_nonlocal_bind lets even an example address bind.
  return binds(address) && (!binds("203.0.113.113") || Deno.networkInterfaces().some((own) => own.address === address));
}

/** Whether an Ethernet frame from the guest may go on to the NAT. A connection that may not is changed into a refusal. */
export function screen(frame: Uint8Array, reach: Reach, isOwn: typeof isOwnAddress): boolean {
  const [ARP, IPV4, ICMP, TCP, UDP, FIN, SYN, ACK] = [0x806, 0x800, 1, 6, 17, 1, 2, 16];
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  if (frame.length < 34) return false;
  if (view.getUint16(12) !== IPV4) return view.getUint16(12) === ARP;
  const payload = 14 + (frame[14] & 15) * 4;
  // A later fragment can overwrite an earlier one's port, so fragments are judged by their address alone.
  const whole = (view.getUint16(20) & 0x3fff) === 0 && payload >= 34;
  const protocol = whole && frame.length >= payload + (frame[23] === TCP ? 20 : 8) ? frame[23] : undefined;
  const port = protocol === TCP || protocol === UDP ? view.getUint16(payload + 2) : undefined;
  // libslirp connects only for a bare SYN. All else belongs to a connection that is open, such as astu's own SSH.
  if (protocol === TCP && (frame[payload + 13] & (SYN | ACK | FIN)) !== SYN) return true;

  const numberOf = (text: string): number => text.split(".").reduce((sum, part) => sum << 8 | Number(part), 0);
  const to = view.getInt32(30);
  const within = (first: string, mask: number): boolean => ((to ^ numberOf(first)) & mask) === 0;
  const is = (address: string): boolean => within(address, -1);
  const admitted = (): boolean => {
    // QEMU answers DHCP, and a ping of the gateway, by itself.
    if (protocol === UDP && port === 67 && (is("10.0.2.2") || is("255.255.255.255"))) return true;
    if (is("10.0.2.3")) return reach.outside && port === 53;
    const named = protocol === TCP && reach.hostPorts.includes(port!);
    if (is("10.0.2.2")) return named || protocol === ICMP;
    const special = [["10.0.2.0", 24], ["0.0.0.0", 8], ["127.0.0.0", 8], ["169.254.0.0", 16], [
      "224.0.0.0",
      3,
    ]] as const;
    if (special.some(([first, prefix]) => within(first, -1 << 32 - prefix))) return false;
    return isOwn(frame.subarray(30, 34).join(".")) ? named : reach.outside;
  };
  if (admitted()) return true;
  if (protocol !== TCP) return false;
  // libslirp resets a SYN that is also a FIN, so the guest need not wait for a timeout. The checksum follows RFC 1624.
  frame[payload + 13] |= FIN;
  const sum = (~view.getUint16(payload + 16) & 0xffff) + FIN;
  view.setUint16(payload + 16, ~((sum & 0xffff) + (sum >> 16)));
  return true;
}

/** QEMU's redirector never reads again once its peer has gone, so a gate that follows another has it made anew. */
async function listenAgain(monitor: Deno.Conn): Promise<void> {
  const filter = { "qom-type": "filter-redirector", netdev: "nat", queue: "rx", indev: "to-nat", position: "head" };
  const orders = [
    { execute: "qmp_capabilities" },
    { execute: "object-del", arguments: { id: "gate-in" } },
    { execute: "object-add", arguments: { id: "gate-in", ...filter }, id: "last-order" },
  ];
  await monitor.write(new TextEncoder().encode(orders.map((order) => JSON.stringify(order)).join("\n")));
  let replies = "";
  for await (const text of monitor.readable.pipeThrough(new TextDecoderStream())) {
    if ((replies += text).includes("last-order")) return;
  }
}

/** Carries frames from one of QEMU's sockets to the other, each behind its length, until QEMU ends. */
export async function relay(reach: Reach, parts: typeof GATE_PARTS, onReady: () => void): Promise<void> {
  const MOST_WAITING_BYTES = 8 << 20;
  const connect = (path: string) => parts.connectUnix(`${Deno.cwd()}/${path}`);
  const open = async (): Promise<Deno.Conn[]> => {
    if (Deno.env.get("ASTU_GATE_AGAIN")) await parts.listenAgain(await connect("monitor"));
    return await Promise.all([connect("from-guest"), connect("to-nat")]);
  };
  const sockets = await open().catch((error) => {
    if (error instanceof Deno.errors.NotFound || error instanceof Deno.errors.ConnectionRefused) return undefined;
    throw error;
  });
  if (!sockets) return;
  onReady();
  const writer = sockets[1].writable.getWriter();
  const buffer = new Uint8Array(1 << 18);
  const view = new DataView(buffer.buffer);
  let [filled, waiting] = [0, 0];
  for (let count; (count = await sockets[0].read(buffer.subarray(filled)).catch(() => null));) {
    filled += count;
    const passed = new Uint8Array(filled);
    let [at, length] = [0, 0];
    for (let end; at + 4 <= filled && (end = at + 4 + view.getUint32(at)) <= filled; at = end) {
      if (!parts.screen(buffer.subarray(at + 4, end), reach, parts.isOwnAddress)) continue;
      passed.set(buffer.subarray(at, end), length);
      length += end - at;
    }
    buffer.copyWithin(0, at, filled);
    filled -= at;
    // QEMU reads nothing while it waits to write, so this never waits for it, and drops frames as a full link would.
    if (length === 0 || waiting > MOST_WAITING_BYTES) continue;
    waiting += length;
    writer.write(passed.subarray(0, length)).then(() => waiting -= length, () => {/* QEMU has ended. */});
  }
}
