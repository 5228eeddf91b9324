import assert from "node:assert/strict";
import { messageHandler } from "../../../../src/ssh/server/mod.ts";
import { door } from "./door.ts";

Deno.test("a message is the command, or else all of stdin up to the limit", async () => {
  const seen: string[] = [];
  const shout = messageHandler((message) => (seen.push(message), message.toUpperCase()), { limit: 10 });
  await using app = await door({ exec: shout, shell: shout });
  assert.partialDeepStrictEqual(await app.ssh(["héllo there"]), { code: 0, stdout: "HÉLLO THERE" });
  assert.partialDeepStrictEqual(await app.ssh([], "a\nb\n"), { code: 0, stdout: "A\nB\n" });
  for (const stdin of ["x".repeat(11), Uint8Array.of(0xff)]) {
    const refused = await app.ssh([], stdin);
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /^error: /);
  }
  assert.deepEqual(seen, ["héllo there", "a\nb\n"]);
});
