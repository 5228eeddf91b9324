/** `echo_server.ts HOST_KEYS AUTHORIZED_KEYS`: prints its port, then its memory at each line of input. */
import { sleep } from "../../src/base/time/timer.ts";
import { serveSsh } from "../../src/ssh/server/mod.ts";

declare function gc(): void;

const [hostKeyFolder, authorizedKeys] = Deno.args;
await using server = await serveSsh({
  port: 0,
  hostKeyFolder,
  auth: { authorizedKeys: { "*": authorizedKeys } },
  limits: { sessions: 2000 },
  async exec({ command, stdout, readAll }) {
    if (command === "cat") await stdout.write(await readAll());
    else await stdout.write("ok\n");
  },
});
console.log(JSON.stringify({ port: server.port }));
for await (const _ of Deno.stdin.readable) {
  const { rss } = Deno.memoryUsage();
  // Finalizers run after one collection, and what they let go of is freed by the next.
  gc();
  await sleep(200);
  gc();
  const { heapUsed, external } = Deno.memoryUsage();
  console.log(JSON.stringify({ rss, live: heapUsed + external, connections: server.connections().length }));
}
