import assert from "node:assert/strict";
import * as fc from "fast-check";
import { isOwnAddress, screen } from "../../src/vm/network/gate_program.ts";

const [OWN, OUTSIDE] = ["198.18.7.1", "198.18.7.2"];
const [ICMP, TCP, UDP, SYN, ACK] = [1, 6, 17, 2, 16];

function frameTo(address: string, port: number, { protocol = TCP, flags = SYN, fragment = 0, options = 0 } = {}) {
  const frame = Buffer.alloc(54 + 4 * options);
  frame.writeUint16BE(0x800, 12);
  frame[14] = 0x45 + options;
  frame.writeUint16BE(fragment, 20);
  frame[23] = protocol;
  frame.set(address.split(".").map(Number), 30);
  frame.writeUint16BE(port, 36 + 4 * options);
  frame[47 + 4 * options] = flags;
  return frame;
}

function passes(frame, outside = true): boolean {
  const judged = Buffer.from(frame);
  return screen(judged, { outside, hostPorts: [8080] }, (address) => address === OWN) && judged.equals(frame);
}

Deno.test("the gate passes the outside, DNS, DHCP, open connections and the named ports", () => {
  const always = [
    frameTo("10.0.2.2", 8080),
    frameTo(OWN, 8080, { options: 2 }),
    frameTo("10.0.2.2", 40000, { flags: SYN | ACK }),
    frameTo("255.255.255.255", 67, { protocol: UDP }),
  ];
  const whenOpen = [
    ...[ICMP, TCP, UDP].map((protocol) => frameTo(OUTSIDE, 22, { protocol })),
    ...[TCP, UDP].map((protocol) => frameTo("10.0.2.3", 53, { protocol })),
    frameTo(OUTSIDE, 22, { fragment: 9 }),
  ];
  for (const frame of always) assert.deepEqual([passes(frame), passes(frame, false)], [true, true]);
  for (const frame of whenOpen) assert.deepEqual([passes(frame), passes(frame, false)], [true, false]);
});

Deno.test("the gate passes nothing else to an address of this machine", () => {
  const aliases = ["10.0.2.2", "10.0.2.3", "10.0.2.255", "127.0.0.1", "127.9.9.9", "0.0.0.0", "255.255.255.255", OWN];
  for (const address of [...aliases, "224.0.0.1", "169.254.7.7"]) {
    for (const shape of [{}, { protocol: UDP }, { options: 3 }, { flags: SYN | 0xc8 }]) {
      assert.equal(passes(frameTo(address, 5432, shape)), false, address);
    }
    for (const shape of [{ protocol: UDP }, { fragment: 0x2000 }, { fragment: 1, flags: ACK }]) {
      assert.equal(passes(frameTo(address, 8080, shape)), false, address);
    }
  }
  assert.equal(passes(frameTo(OUTSIDE, 22).fill(0x86, 12, 13).fill(0xdd, 13, 14)), false);
  assert.deepEqual(["127.3.2.1", "127.255.255.255", OUTSIDE].map(isOwnAddress), [true, true, false]);
});

Deno.test("no frame, however short or odd, stops the gate", () => {
  const frames = fc.tuple(fc.uint8Array({ maxLength: 100, size: "max" }), fc.constantFrom(ICMP, TCP, UDP));
  fc.assert(
    fc.property(frames, ([frame, protocol]) => {
      Object.assign(frame, { 12: 8, 13: 0, 20: 0, 21: 0, 23: protocol });
      return typeof passes(frame) === "boolean";
    }),
    { seed: 1, numRuns: 2000 },
  );
});
