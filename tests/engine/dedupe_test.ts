import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { Deduper } from "../../src/engine/dedupe.ts";
import { fillChunk } from "../../src/store/output/chunk.ts";
import { outputFrequencies } from "../../src/store/queries/frequencies.ts";
import { selectResults } from "../../src/store/queries/tasks.ts";
import { bytesOf, storeJob, tempStore, textOf } from "../support/stored_job.ts";

const encode = (text: string) => new TextEncoder().encode(text);
const NAMES = ["web1", "web10", "web1.lan", "root", "a b", "é"];
const fragments = fc.oneof(
  fc.constantFrom(...NAMES, "{host}", ..." .-_\n1x").map(encode),
  fc.uint8Array({ maxLength: 3 }),
);
const outputs = fc.array(fragments, { maxLength: 12 });

/** The rows of `freq`, where each host said its own text. */
function rows(said: Record<string, string>, options = {}, exact = false) {
  using store = tempStore();
  const ask = storeJob(store, Object.entries(said).map(([host, text]) => ({ host, pieces: [text] })), options);
  return outputFrequencies(ask(), "stdout", exact).map((row) => [textOf(row.value()), row.count]);
}

Deno.test("any bytes survive dedupe, and tasks that wrote the same bytes share a row", async () => {
  using store = tempStore();
  const names = fc.constantFrom(...NAMES);
  const tasks = fc.array(fc.record({ host: names, param: names, which: fc.nat(2) }), { minLength: 1, maxLength: 6 });
  const lossless = fc.property(tasks, fc.tuple(outputs, outputs, outputs), (who, said) => {
    const ask = storeJob(store, who.map((task) => ({ ...task, pieces: said[task.which] })));
    for (const task of selectResults(ask())) {
      assert.deepEqual(bytesOf(task.output("stdout")), new Uint8Array(Buffer.concat(said[who[task.id - 1].which])));
    }
    const groups = outputFrequencies(ask(), "stdout").map((row) =>
      row.targets().map(({ host }) => who[host.slice(1) - 1].which)
    );
    for (const which of [0, 1, 2]) assert.ok(groups.filter((group) => group.includes(which)).length <= 1);
  });
  await fc.assert(lossless, { seed: 8, numRuns: 300 });
});

Deno.test("where a stream is split makes no difference to what is taken out", async () => {
  const form = (pieces: Uint8Array[]) => {
    const deduper = new Deduper({ host: "web1", param: "web1.lan", user: "a b" });
    let held = new Uint8Array();
    return Buffer.concat([...pieces, new Uint8Array()].map((piece, index) => {
      const bytes = Buffer.concat([held, piece]);
      const { chunk, used } = deduper.take(bytes, index === pieces.length);
      held = bytes.subarray(used);
      return fillChunk(chunk, (token) => encode(`<${token}>`));
    }));
  };
  const same = fc.property(fc.array(fragments, { maxLength: 30, size: "max" }), (pieces) => {
    const whole = Buffer.concat(pieces);
    assert.deepEqual(form(Array.from(whole, (byte) => Uint8Array.of(byte))), form([whole]));
  });
  await fc.assert(same, { seed: 9, numRuns: 500 });
});

Deno.test("a row shows tokens only where it merged different bytes", () => {
  const said = { web1: "up on web1.", web2: "up on web2.", web3: "web3 is down" };
  assert.deepEqual(rows(said), [["up on {host}.", 2], ["web3 is down", 1]]);
  assert.equal(rows(said, {}, true).length, 3);
  assert.equal(rows(said, { dedupe: ["user"] }).length, 3);
  assert.deepEqual(rows({ web1: "root", web2: "root" }), [["root", 2]]);
  assert.deepEqual(rows({ web1: "web1", web2: "web2", web3: "{host}" }), [["{host}", 2], ["{host}", 1]]);
});

Deno.test("only whole words are taken out", () => {
  for (const around of ["x%", "%0", "%.lan", "a-%", "%_b", "é%"]) {
    assert.equal(rows({ web1: around.replace("%", "web1"), web2: around.replace("%", "web2") }).length, 2, around);
  }
  for (const around of ["%.", "-%", "/%/", "%. b", "a@%:22"]) {
    assert.equal(rows({ web1: around.replace("%", "web1"), web2: around.replace("%", "web2") }).length, 1, around);
  }
});

Deno.test("naming one of the hosts makes no false outlier, and hides no true one", () => {
  assert.deepEqual(rows({ web1: "leader web1", web2: "leader web1", web3: "leader web1" }), [["leader web1", 3]]);
  assert.deepEqual(rows({ web1: "leader web1", web2: "leader web1", web3: "leader web3" }), [
    ["leader web1", 2],
    ["leader web3", 1],
  ]);
});

Deno.test("a search sees the bytes that each target wrote", () => {
  using store = tempStore();
  const ask = storeJob(store, ["web1", "web2"].map((host) => ({ host, pieces: [`up on ${host}`] })));
  const found = (contains) => Array.from(selectResults(ask({ contains })), (task) => task.id);
  assert.deepEqual([found("on web2"), found("up on"), found("{host}")], [[2], [1, 2], []]);
});

Deno.test("a value is judged the same wherever it stands in a long chunk", () => {
  for (let at = (32 << 10) - 12; at < (32 << 10) + 4; at++) {
    for (const [text, marks] of [["  web1  ", 1], ["a.web1  ", 0], ["  web1.a", 0], ["web1 web1", 2]] as const) {
      const bytes = encode(" ".repeat(at) + text + " ".repeat(20));
      const { chunk } = new Deduper({ host: "web1" }).take(bytes, true);
      assert.equal(chunk.marks.length, marks);
      assert.deepEqual(new Uint8Array(fillChunk(chunk, () => encode("web1"))), bytes);
    }
  }
});
