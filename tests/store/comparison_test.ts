import assert from "node:assert/strict";
import { compare } from "../../src/store/compare/comparison.ts";
import { storeJob, tempStore } from "../support/stored_job.ts";

Deno.test("diff keeps apart outputs that differ in their {param}, and not those that only name their host", () => {
  using store = tempStore();
  const said = [["a", "0"], ["b", "0"], ["c", "5"]].map(([host, param]) => ({
    host,
    param,
    pieces: [`on ${host}\nerrors: ${param}\n`],
  }));
  const select = storeJob(store, said);
  for (const ignore of [[], [/never/gm]]) {
    const { baseline, variants } = compare(select(), "stdout", { ignore });
    assert.deepEqual(baseline.lines(), ["on {host}", "errors: 0"]);
    assert.deepEqual(variants.map((one) => one.lines().filter((line) => /^[-+]/.test(line))), [[
      "-errors: 0",
      "+errors: 5",
    ]]);
  }
});
