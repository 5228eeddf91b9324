import assert from "node:assert/strict";
import * as fc from "fast-check";
import { lineCounts } from "../../src/store/compare/line_counts.ts";
import { storeJob, tempStore } from "../support/stored_job.ts";

function counts(store, said: Record<string, string>, exact = false, ignore = []) {
  const ask = storeJob(store, Object.entries(said).map(([host, text]) => ({ host, pieces: [text] })));
  return lineCounts(ask(), "stdout", ignore, exact).lines.map(({ line, count }) => [line, count]);
}

Deno.test("a line counts once for each task that holds it, and merging never makes one rarer", async () => {
  using store = tempStore();
  const texts = fc.array(fc.constantFrom("a", "b", "", "on web1", "on web2", "root", "web1 root"), { maxLength: 6 });
  const counted = fc.property(fc.tuple(texts, texts, texts), (lines) => {
    const said = Object.fromEntries(lines.map((own, n) => [`web${n + 1}`, own.map((line) => `${line}\n`).join("")]));
    const expected = new Map(
      [...new Set(lines.flat())].map((line) => [line, lines.filter((own) => own.includes(line)).length]),
    );
    assert.deepEqual(new Map(counts(store, said, true)), expected);
    for (const [line, count] of counts(store, said)) {
      if (!line.includes("{")) assert.equal(count, expected.get(line), line);
    }
  });
  await fc.assert(counted, { seed: 14, numRuns: 300 });
});

Deno.test("lines that name their own host merge, unless other hosts say the same", () => {
  using store = tempStore();
  const said = {
    web1: "I am web1\nleader web1\nroot\n",
    web2: "I am web2\nleader web1\nroot\n",
    web3: "I am web3\nleader web3\nroot\n",
  };
  assert.deepEqual(
    new Map(counts(store, said)),
    new Map([["leader web3", 1], ["leader web1", 2], ["I am {host}", 3], ["root", 3]]),
  );
  assert.deepEqual(counts(store, { a: "x\r\n", b: "x\n" }), [["x\r", 1], ["x", 1]]);
  assert.deepEqual(counts(store, { a: "up 3 days\n", b: "up 40 days" }, false, [/\d+/g]), [["up <ignored> days", 2]]);
});
