import assert from "node:assert/strict";
import { sleep } from "../../../src/base/time/timer.ts";
import { Message } from "../../../src/ssh/message.ts";
import { childProcess, javascriptRepl, lineShell, messageHandler, sftpFolder } from "../../../src/ssh/server/mod.ts";
import { sandbox } from "../../support/astu.ts";
import { startServe } from "../../support/serve.ts";
import { until } from "../../support/wait.ts";
import { identityIn, RawClient } from "./raw_client.ts";
import { serving } from "./serving.ts";

Deno.test("each handler refuses an unknown option, and a wrong type", () => {
  const makers: [(options: never) => unknown, object][] = [
    [(options) => sftpFolder(".", options), { readOnly: "yes" }],
    [(options) => childProcess(["true"], options), { acceptEnv: "LD_PRELOAD_NOT" }],
    [(options) => javascriptRepl({}, options), { blockingTimeoutMs: NaN }],
    [(options) => lineShell(() => {}, options), { prompt: 1 }],
    [(options) => messageHandler(() => {}, options), { limit: "1k" }],
  ];
  for (const [make, wrong] of makers) {
    for (const options of [wrong, { readonly: true }, true, null]) {
      assert.throws(() => make(options as never), { code: "USAGE" });
    }
  }
});

Deno.test("a write keeps its bytes, and too many that wait end the session as a failure", async () => {
  await using box = await serving({
    exec({ command, stdout }) {
      if (command === "flood") { for (let n = 0; n < 50_000; n++) stdout.write("x"); }
      const buffer = new Uint8Array(1);
      for (const byte of [65, 66, 67]) stdout.write(buffer.fill(byte));
    },
  });
  assert.equal((await box.ssh(["flood"])).code, 255);
  assert.deepEqual(box.events.flatMap((e) => e.type === "error" ? [e.error.code] : []), ["LIMIT_EXCEEDED"]);
  assert.partialDeepStrictEqual(await box.ssh(["x"]), { code: 0, stdout: "ABC" });
});

Deno.test("resizes from a client that does not read are merged", async () => {
  const seen: number[] = [];
  await using box = await serving({
    async exec({ pty, stdout, readAll }) {
      pty!.onResize(() => stdout.write(`${seen.push(pty!.columns)}`));
      await readAll();
    },
  });
  using client = await RawClient.connect(box.port);
  await client.logIn(identityIn(box.keyFile), "ada");
  client.send(Message.ChannelOpen, "session", 0, 0, 32768);
  client.send(Message.ChannelRequest, 0, "pty-req", false, "xterm", 80, 24, 0, 0, "");
  client.send(Message.ChannelRequest, 0, "exec", false, "x");
  for (let n = 1; n <= 200; n++) client.send(Message.ChannelRequest, 0, "window-change", n === 200, n, 24, 0, 0);
  await client.expect(Message.ChannelSuccess);
  assert.deepEqual(seen, [1]);
  client.send(Message.ChannelWindowAdjust, 0, 1000);
  await until(() => seen.length > 1);
  assert.deepEqual(seen, [1, 200]);
});

Deno.test("a child gets what its key's options set, whatever the client sends", async () => {
  await using box = await serving((_, key) => ({
    auth: { keys: { ada: [`command="gate",environment="ROLE=ro" ${key}`] } },
    exec: childProcess(["sh", "-c", 'echo "$ROLE:$SSH_ORIGINAL_COMMAND"'], { env: { ROLE: "rw" } }),
  }));
  const forged = "-oSetEnv=ROLE=admin SSH_ORIGINAL_COMMAND=forged";
  assert.equal((await box.ssh([forged, "typed"])).stdout, "ro:typed\n");
  assert.equal((await box.ssh([forged])).stdout, "ro:\n");
});

Deno.test("without a pty, the REPL waits for a promise", async () => {
  const repl = javascriptRepl({});
  await using box = await serving({ exec: repl, shell: repl });
  assert.partialDeepStrictEqual(await box.ssh(["Promise.resolve(7)"]), { code: 0, stdout: "7\n" });
  assert.equal((await box.ssh(["Promise.reject(1)"])).code, 1);
  assert.partialDeepStrictEqual(await box.ssh([], { stdin: "Promise.reject(1)\n2\n" }), { code: 1, stdout: "" });
});

Deno.test("a connection that runs nothing is dropped, and a silent command is not", async () => {
  await using box = await serving({ limits: { unusedTimeoutMs: 1500 }, exec: () => sleep(2500).then(() => {}) });
  const [unused, silent] = await Promise.all([box.ssh(["-N"]), box.ssh(["x"])]);
  assert.deepEqual([unused.code, silent.code], [255, 0]);
  assert.ok(box.events.some((e) => e.type === "connection-end" && e.reason === "unused for too long"));
});

Deno.test("astu serve takes 10 connections from one address, and logs the refusal of more once", async () => {
  await using box = await sandbox();
  const server = await startServe(box);
  const port = Number(/127\.0\.0\.1:(\d+)/.exec(server.said())![1]);
  let greeted = 0;
  for (let n = 0; n < 20; n++) {
    const socket = box.resources.use(await Deno.connect({ hostname: "127.0.0.1", port }));
    if (await socket.read(new Uint8Array(1))) greeted++;
  }
  assert.equal(greeted, 10);
  await until(() => server.said().includes("from 127.0.0.1: too many connections"));
  await server.stop();
  assert.equal(server.said().match(/too many connections/g)!.length, 1);
});
