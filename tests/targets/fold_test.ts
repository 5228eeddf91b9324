import assert from "node:assert/strict";
import * as fc from "fast-check";
import { foldParts, foldTargets } from "../../src/targets/fold.ts";
import { shortForm } from "../../src/targets/format.ts";
import { expand, nodeset } from "./expand.ts";

const number = fc.tuple(fc.oneof(fc.nat(12), fc.integer({ min: 97, max: 102 })), fc.nat(3))
  .map(([value, width]) => String(value).padStart(width, "0"));
const name = fc.oneof(number.map((n) => `n${n}`), fc.tuple(fc.nat(3), number).map(([r, n]) => `r${r}n${n}.dc1`));

Deno.test("a folded range folds back to itself", () => {
  const lists = ["10.0.[1-2].[1-250]", "root@web[01-10]:2222", "ssh://u1@n[1-3,5,9-11]", "a,local:,::1,::2,[::1]:22"];
  for (const list of lists) assert.equal(foldTargets(expand(list).map(shortForm)), list);
});

Deno.test("folding keeps widths, users and ports apart, and drops repeats", () => {
  assert.equal(foldTargets(["kiln07", "kiln008", "kiln009", "kiln10", "kiln10"]), "kiln[07,10,008-009]");
  assert.deepEqual(foldParts(["u1@a", "u2@a", "a:1", "a:2", "file:a1", "file:a2"]).length, 6);
  assert.equal(foldTargets([]), "");
});

Deno.test("a folded list expands to exactly the same hosts", async () => {
  const address = fc.tuple(fc.integer({ min: 9, max: 10 }), fc.nat(2), fc.nat(3)).map(([a, b, c]) =>
    `${a}.0.${b}.${c}`
  );
  const long = fc.nat(3).map((n) => `n9007199254740992${n}`);
  const label = fc.tuple(
    fc.constantFrom("", "u1@", "ssh://"),
    fc.oneof(name, address, long),
    fc.constantFrom("", ":22"),
  );
  await fc.assert(
    fc.property(fc.array(label.map((parts) => parts.join("")), { maxLength: 300, size: "max" }), (labels) => {
      assert.deepEqual(expand(foldTargets(labels)).map(shortForm).sort(), [...new Set(labels)].sort());
    }),
    { seed: 1, numRuns: 200 },
  );
});

Deno.test("nodeset reads a folded list as the same hosts", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(name, { minLength: 50, maxLength: 200, size: "max" }), async (names) => {
      assert.deepEqual(await nodeset(foldTargets(names)), [...new Set(names)].sort());
    }),
    { seed: 1, numRuns: 8 },
  );
});
