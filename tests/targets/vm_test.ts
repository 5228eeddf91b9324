import assert from "node:assert/strict";
import * as fc from "fast-check";
import { VM_NAME } from "../../src/kinds/vm/kind.ts";
import { foldTargets } from "../../src/targets/fold.ts";
import { shortForm, targetUri } from "../../src/targets/format.ts";
import { restoreTarget } from "../../src/targets/kind_of.ts";
import { checkName } from "../../src/vm/options.ts";
import { expand } from "./expand.ts";

Deno.test("vm: names machines, but before a number it is a host and its port", () => {
  const spellings = {
    "vm:web1": "vm:web1",
    "VM://Web1": "vm:web1",
    "vm:web[09-10],vm:db": "vm:web09 vm:web10 vm:db",
    "vm:22": "dns://vm:22",
    "root@vm:22": "dns://root@vm:22",
    "vm[1-2]:22": "dns://vm1:22 dns://vm2:22",
    "vm": "dns://vm",
  };
  for (const [text, uris] of Object.entries(spellings)) assert.equal(expand(text).map(targetUri).join(" "), uris);
  const refused = [
    "vm:",
    "vm://",
    "vm://22",
    "vm:[1-3]",
    "vm:../x",
    "vm:a:22",
    "root@vm:a",
    "vm:root@a",
    "vm:a*",
    "vm:\u212a",
  ];
  for (const text of refused) assert.throws(() => expand(text), { code: "TARGET_INVALID" }, text);
});

Deno.test("machines among hosts fold to exactly the same set, and are stored as they are", () => {
  const label = fc.stringMatching(/^(vm:[ab][0-2]{0,2}(-[01])?|vm[12]?:2[23]|[ab][0-2])$/);
  const holds = (labels: string[]) => {
    assert.deepEqual(expand(foldTargets(labels)).map(shortForm).sort(), [...new Set(labels)].sort());
    for (const target of labels.flatMap(expand)) assert.deepEqual(restoreTarget({ uri: targetUri(target) }), target);
  };
  fc.assert(fc.property(fc.array(label, { maxLength: 20 }), holds), { seed: 11, numRuns: 200 });
  assert.equal(foldTargets(["vm:web1", "web3", "vm:web2"]), "vm:web[1-2],web3");
});

Deno.test("every name that a machine can have is a target, and no other", () => {
  const agree = (name: string) => {
    if (VM_NAME.test(name)) checkName(name);
    else assert.throws(() => checkName(name));
  };
  fc.assert(fc.property(fc.stringMatching(/^[az09A._-]{0,4}$/), agree), { seed: 11, numRuns: 300 });
  for (const length of [63, 64]) agree("a".repeat(length));
});
