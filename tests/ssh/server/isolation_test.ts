import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { connect } from "../../../src/ssh/mod.ts";
import { echoHandler, inWorker, loggingListener } from "../../../src/ssh/server/mod.ts";
import { until } from "../../support/wait.ts";
import { serving } from "./serving.ts";

const HANDLERS = `
import process from "node:process";
let count = 0;
export default async ({ command, user, stdin, stdout, stderr, readAll }) => {
  if (command === "count") return stdout.write(user + ++count);
  if (command === "cat") for await (const piece of stdin) await stdout.write(piece);
  if (command === "short") await readAll(2);
  if (command === "code") return stderr.write("e"), 7;
  if (command === "spin") for (await stdout.write(String(Deno.pid));;);
  if (command === "flood") for (;;) stdout.write("x".repeat(999));
  if (command === "crash") await new Promise(() => setTimeout(() => { throw new Error("boom") }));
  if (command === "exit") Deno.exit(0);
  if (command === "node-exit") process.exit(0);
};`;

Deno.test("each connection's handlers have a worker, whose crash or spin touches no other", async () => {
  await using box = await serving((box) => ({ exec: inWorker(`file://${box.write("handlers.js", HANDLERS)}`) }));
  const options = { configFile: box.sshConfig };
  await using steady = await connect("door", options);
  assert.equal((await steady.exec("count")).stdout, "ada1");
  const stdin = "é".repeat(1_500_000);
  assert.equal((await steady.exec("cat", { stdin })).stdout, stdin);
  assert.partialDeepStrictEqual(await steady.exec("code"), { code: 7, stderr: "e" });
  assert.match((await steady.exec("short", { stdin: "abc" })).stderr, /longer than 2 bytes/);
  for (const command of ["crash", "exit", "node-exit", "flood"]) {
    const { code, stderr } = await box.ssh([command], { timeoutMs: 30_000 });
    assert.deepEqual([code, stderr], [1, "error: the server's handler failed\n"], command);
  }
  let spinner;
  {
    await using other = await connect("door", options);
    assert.equal((await other.exec("count")).stdout, "ada1");
    spinner = new TextDecoder().decode((await (await other.spawn("spin")).stdout.getReader().read()).value);
    assert.ok(existsSync(`/proc/${spinner}`));
    assert.equal((await steady.exec("count")).stdout, "ada2");
  }
  await until(() => !existsSync(`/proc/${spinner}`));
  await until(() => box.events.some(({ error }) => /was stopped/.test(error?.message)));
  assert.ok(box.events.some(({ error }) => /boom/.test(error?.message)));
});

Deno.test("setAuth decides every later log-in, and one that is being weighed, and leaves those who are in", async () => {
  await using box = await serving({ exec: echoHandler() });
  const options = { configFile: box.sshConfig };
  await using early = await connect("door", options);
  box.server.setAuth("reject-all");
  assert.throws(() => box.server.setAuth({ password: {} }), { code: "USAGE" });
  assert.equal((await box.ssh(["hi"])).code, 255);
  assert.equal((await early.exec("still here")).stdout, "still here\n");
  let asked = 0;
  box.server.setAuth({ keys: () => (++asked === 2 && box.server.setAuth({ keys: () => false }), true) });
  assert.deepEqual([(await box.ssh(["hi"])).code, asked], [255, 2]);
  box.server.setAuth({ keys: { ada: [box.publicKey] } });
  assert.equal((await box.ssh(["hi"])).stdout, "hi\n");
});

Deno.test("the echo handler sends stdin back, and the log has one safe line for each event", async () => {
  const lines = [];
  await using box = await serving({
    exec: echoHandler(),
    shell: echoHandler(),
    onEvent: loggingListener((line) => lines.push(line)),
  });
  assert.equal((await box.ssh(["-T"], { stdin: "a\r\x04b" })).stdout, "a\r\x04b");
  assert.equal((await box.ssh(["-tt"], { stdin: "a\r\x04b" })).stdout, "a\r\n");
  await box.ssh(["PASSWORD=hunter22 x\n\x1b[2J"]);
  assert.match(lines.join("\n"), /INFO +ssh-server: login-success id=3 address="127.0.0.1" port=\d+ user="ada"/);
  assert.match(lines.join("\n"), /message id=3 .* kind="exec" text="PASSWORD=/);
  assert.doesNotMatch(lines.join(), /hunter22|\p{Cc}/u);
});
