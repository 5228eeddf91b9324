/** `session_load.ts PORT USER KEY_FILE COUNT`: that many connections, each with a log-in and one `echo ok`. */
import assert from "node:assert/strict";
import { Message } from "../../src/ssh/message.ts";
import { identityIn, RawClient } from "../../tests/ssh/server/raw_client.ts";

const AT_ONCE = 16;
const [port, user, keyFile, count] = Deno.args;
const key = identityIn(keyFile);
let begun = 0;
let done = 0;
await Promise.all(Array.from({ length: AT_ONCE }, async () => {
  while (begun++ < Number(count)) {
    using client = await RawClient.connect(Number(port));
    assert.ok(await client.logIn(key, user));
    await client.start("echo ok");
    const data = await client.expect(Message.ChannelData);
    assert.deepEqual([data.uint32(), data.text()], [0, "ok\n"]);
    await client.expect(Message.ChannelClose);
    done++;
  }
}));
console.log(done);
