import assert from "node:assert/strict";
import { TextMap } from "../../src/resolvers/text_map.ts";

Deno.test("every key keeps its first value, even where two hashes are equal", () => {
  // The first two are a known collision of FNV-1a.
  const keys = ["costarring", "liquid", "", ...Array.from({ length: 50_000 }, (_, number) => `n${number}`)];
  const map = new TextMap<number>();
  assert(keys.every((key, index) => map.get(key) === undefined && map.add(key, index) === undefined));
  assert(keys.every((key, index) => map.add(key, -1) === index && map.get(key) === index));
});
