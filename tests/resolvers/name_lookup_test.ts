import assert from "node:assert/strict";
import { ResolverChain } from "../../src/resolvers/chain.ts";
import { forEachBounded } from "../../src/resolvers/for_each_bounded.ts";
import { InventoryLookup } from "../../src/resolvers/inventory.ts";
import { NameLookup } from "../../src/resolvers/name_lookup.ts";
import { routerFor } from "./request.ts";

function failing(...codes: string[]): NameLookup {
  return new NameLookup(undefined, () => {
    const code = codes.shift();
    return code ? Promise.reject(Object.assign(new Error(code), { code })) : Promise.resolve([{ address: "10.0.0.1" }]);
  });
}

Deno.test("a temporary failure is tried once more, and is told from a missing name", async () => {
  assert.deepEqual((await failing("EAI_AGAIN").lookUp("a")).chosen, ["10.0.0.1"]);
  assert.equal((await failing("EAI_AGAIN", "EAI_AGAIN").lookUp("a")).uncertain, true);
  assert.deepEqual(await failing("ENOTFOUND").lookUp("a"), { all: [], chosen: [], failure: "no such name" });
});

Deno.test("an exclusion that could not be looked up says that its address may remain", async () => {
  const warnings: string[] = [];
  const chain = new ResolverChain({
    route: routerFor({}),
    names: failing("EAI_AGAIN", "EAI_AGAIN"),
    login: {},
    inventory: new InventoryLookup(undefined, assert.fail),
    maxTargets: 9,
    signal: new AbortController().signal,
    readStdin: () => assert.fail(),
    warn: (message) => warnings.push(message),
  });
  const origin = { source: "-x", files: [] };
  const selection = await chain.select([{ item: { kind: "dns", name: "db" }, origin }], true);
  await chain.split([{ item: { kind: "ip", address: "10.0.0.1" }, origin }], selection);
  assert.match(warnings.join(), /could not look up db.*may be in the set/);
});

Deno.test("a name has one answer, however often it is asked for", async () => {
  const names = failing("ENOTFOUND");
  const answers = [...await Promise.all([names.lookUp("a"), names.lookUp("A")]), await names.lookUp("a")];
  assert.equal(new Set(answers).size, 1);
});

Deno.test("lookups overlap up to a bound, and an abort does not wait for them", async () => {
  const controller = new AbortController();
  let started = 0;
  const visiting = forEachBounded(Array(1000).fill(0), controller.signal, () => new Promise(() => started++));
  assert.equal(started, 64);
  controller.abort(new Error("interrupted"));
  await assert.rejects(visiting, /interrupted/);
});
