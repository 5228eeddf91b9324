import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseFullYaml } from "../../src/inventory/yaml/full.ts";
import { parsePlainYaml } from "../../src/inventory/yaml/plain.ts";

const SAMPLE = `---
# The lab
defaults:
  update: {allow_reboot: no}
hosts:
- name: 010 # numeric
  address: "::1"
  tags:
  - a b
  -   'c'

  groups:
  10.0.0.1: web[1,3].a {b}
- { name: elm, address: fd00::2, tags: [x, ~, []], update: {} }
`;

Deno.test("the usual layouts need no full parser", () => {
  for (const text of [SAMPLE, SAMPLE.replaceAll("\n", "\r\n")]) {
    assert.deepEqual(parsePlainYaml(text), parseFullYaml(text, "").root);
  }
});

Deno.test("whatever the fast reader accepts, the yaml package reads alike", async () => {
  const pieces = [
    ..." \n\t\r-:,#[]{}'\"&*!|>?%@\\~a1é\u00a0",
    "  ",
    ": ",
    "- ",
    " #",
    "\n  ",
    "\n- ",
    "k: ",
    "---",
    "...",
  ];
  const edit = fc.tuple(fc.nat(SAMPLE.length), fc.nat(3), fc.constantFrom("", ...pieces));
  let accepted = 0;
  await fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const text = edits.reduce((text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut), SAMPLE);
      const root = parsePlainYaml(text);
      if (!root) return;
      accepted++;
      assert.deepEqual({ root, faults: [] }, parseFullYaml(text, ""), text);
    }),
    { numRuns: 5000, seed: 1 },
  );
  assert.ok(accepted > 200, `only ${accepted} texts were compared`);
});
