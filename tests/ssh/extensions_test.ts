import assert from "node:assert/strict";
import installed from "ssh2/package.json" with { type: "json" };
import { PINNED_VERSION } from "../../src/ssh/extensions/ssh2_internals.ts";

Deno.test("ssh2 is the version whose internals src/ssh/extensions/ was written against", () => {
  assert.equal(installed.version, PINNED_VERSION, "Read that folder against the new source, then change its pin.");
});
