import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { outputFrequencies } from "../../src/store/queries/frequencies.ts";
import { selectResults } from "../../src/store/queries/tasks.ts";
import { bytesOf, storeJob, tempStore } from "../support/stored_job.ts";

const encode = (text: string) => new TextEncoder().encode(text);

function numberedLines(host: string, count: number): Uint8Array {
  return encode(Array.from({ length: count }, (_, line) => `${line} on ${host} is fine\n`).join(""));
}

function inPieces(bytes: Uint8Array, size: number): Uint8Array[] {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}

function same(actual: Uint8Array, expected: Uint8Array): void {
  assert.equal(actual.length, expected.length);
  assert.equal(actual.findIndex((byte, index) => byte !== expected[index]), -1);
}

Deno.test("large output is stored once, compressed, however it arrives", () => {
  using store = tempStore();
  const said = [["a1", 70_001], ["web22", 4096], ["b333", 999_999]].map(([host, size]) => ({
    host,
    pieces: inPieces(numberedLines(host, 60_000), size),
  }));
  const ask = storeJob(store, said);
  for (const task of selectResults(ask())) {
    same(bytesOf(task.output("stdout")), Buffer.concat(said[task.id - 1].pieces));
  }
  const { bodies, size } = store.database.get("SELECT count(DISTINCT body) bodies, sum(length(data)) size FROM chunk");
  assert.equal(bodies, 1);
  assert.ok(size < 200_000, `${size} bytes`);
});

Deno.test("past the limit, exactly the start and the end are kept", async () => {
  using store = tempStore();
  const whole = numberedLines("web1", 70_000);
  const limits = fc.oneof(fc.integer({ min: 1, max: 50 }), fc.integer({ min: 200_000, max: whole.length + 5 }));
  const keepsBothEnds = fc.property(limits, fc.integer({ min: 3000, max: 700_000 }), (maxOutput, size) => {
    const [task] = selectResults(storeJob(store, [{ host: "web1", pieces: inPieces(whole, size) }], { maxOutput })());
    const cut = Math.max(whole.length - maxOutput, 0);
    const head = Math.ceil(maxOutput / 2);
    assert.equal(task.output("stdout").cut, cut);
    same(bytesOf(task.output("stdout")), Buffer.concat([whole.subarray(0, head), whole.subarray(head + cut)]));
  });
  await fc.assert(keepsBothEnds, { seed: 2, numRuns: 25, examples: [[whole.length, 5000], [whole.length - 1, 5000]] });
});

Deno.test("outputs that differ only in what was cut do not count as equal", () => {
  using store = tempStore();
  const said = ["start a end", "start b end", "start a end"].map((text) => ({ host: "h", pieces: [text] }));
  const rows = outputFrequencies(storeJob(store, said, { maxOutput: 6 })(), "stdout");
  assert.deepEqual(rows.map((row) => row.count), [2, 1]);
});

Deno.test("a search finds text that spans two chunks, and none that spans the cut", () => {
  using store = tempStore();
  const found = (ask, contains) => [...selectResults(ask({ contains }), ["stdout"])].length;
  const big = storeJob(store, [{ host: "h", pieces: ["x".repeat(300_000) + "nee", "dle"] }], { dedupe: [] });
  assert.deepEqual([found(big, "needle"), found(big, "needles")], [1, 0]);
  const cut = storeJob(store, [{ host: "h", pieces: ["abc---def"] }], { maxOutput: 6 });
  assert.deepEqual([found(cut, "bc"), found(cut, "de"), found(cut, "cd")], [1, 1, 0]);
});
