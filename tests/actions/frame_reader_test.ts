import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { LONGEST_FRAME } from "../../src/actions/detached/follower_script.ts";
import { FrameReader } from "../../src/actions/detached/frame_reader.ts";

const SEEDED = { seed: 7, numRuns: 500 };

/** Output that looks like the framing is the likeliest to be taken for it. */
const piece = fc.oneof(
  fc.uint8Array(),
  fc.constantFrom("\n", ".\n", "stdout 0 3\n", "end gone\n").map((text) => Buffer.from(text)),
);
const output = fc.record({
  stream: fc.constantFrom("stdout", "stderr"),
  offset: fc.nat(),
  bytes: fc.array(piece).map((pieces) => Buffer.concat(pieces)),
}, { noNullPrototype: true });
const frames = fc.array(
  fc.oneof(output, fc.constantFrom("", "found", "ready /home/zoë/a b", "end exit_0_1.5_2 begun")),
);

function encode(frame): Buffer {
  if (typeof frame === "string") return Buffer.from(`${frame}\n`);
  const { stream, offset, bytes } = frame;
  return Buffer.concat([Buffer.from(`${stream} ${offset} ${bytes.length}\n`), bytes, Buffer.from(".\n")]);
}

function read(bytes: Buffer, cuts: number[] = []) {
  const reader = new FrameReader();
  const edges = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).flatMap((end, at) => reader.take(bytes.subarray(edges[at], end)));
}

Deno.test("any split of a follower's bytes gives the same frames", () => {
  fc.assert(
    fc.property(frames, fc.array(fc.nat(), { size: "medium" }), (sent, cuts) => {
      assert.deepEqual(read(Buffer.concat(sent.map(encode)), cuts), sent.filter((frame) => frame !== ""));
    }),
    SEEDED,
  );
});

Deno.test("a frame that is cut short gives no output", () => {
  fc.assert(
    fc.property(frames, output, fc.nat(), fc.array(fc.nat()), (sent, last, length, cuts) => {
      const cut = encode(last).subarray(0, length % encode(last).length);
      assert.deepEqual(read(Buffer.concat([...sent.map(encode), cut]), cuts), sent.filter((frame) => frame !== ""));
    }),
    SEEDED,
  );
});

Deno.test("a frame with no trailer, and a frame or line past its limit, are refused", () => {
  for (const text of ["stdout 0 2\nabc.\n", `stdout 0 ${LONGEST_FRAME + 1}\n`, "x".repeat(9000)]) {
    assert.throws(() => read(Buffer.from(text)), /broken or cut short/);
  }
});
