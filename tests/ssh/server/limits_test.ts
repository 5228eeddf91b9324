import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import * as fc from "fast-check";
import { Message } from "../../../src/ssh/message.ts";
import { readLimits } from "../../../src/ssh/server/limits.ts";
import type { Admission, ExecSession } from "../../../src/ssh/server/mod.ts";
import { until } from "../../support/wait.ts";
import { identityIn, RawClient } from "./raw_client.ts";
import { type Serving, serving } from "./serving.ts";

const dial = ({ port }: Serving) => Deno.connect({ hostname: "127.0.0.1", port });
const ended = ({ events }: Serving, reason: string) =>
  until(() => events.some((event) => event.type === "connection-end" && event.reason === reason));

async function exec({ command, signal }: ExecSession) {
  if (command === "wait") await new Promise((resolve) => signal.onabort = resolve);
}

async function loggedIn(box: Serving) {
  const client = box.resources.use(await RawClient.connect(box.port));
  assert.ok(await client.logIn(identityIn(box.keyFile), "ada"));
  return client;
}

async function isGreeted(box: Serving) {
  using socket = await dial(box);
  return await socket.read(new Uint8Array(1)) !== null;
}

/** The value at which a count stops growing. */
async function plateau(count: () => number) {
  let seen;
  do {
    seen = count();
    await sleep(300);
  } while (seen !== count());
  return seen;
}

Deno.test("the defaults are 50 sessions, 11 s to negotiate and 3 days idle", () => {
  const expected = { sessions: 50, negotiationTimeoutMs: 11_000, idleTimeoutMs: 259_200_000 };
  assert.partialDeepStrictEqual(readLimits({ sessions: undefined }), expected);
});

Deno.test("a client that is not admitted is sent not one byte", async () => {
  const cases: [Admission, boolean][] = [
    [{ allow: ["10.0.0.1", "127.0.0.0/8"] }, true],
    [{ allow: ["10.0.0.0/8", "::/0"] }, false],
    [{ allow: [] }, false],
    [{ allow: ["127.0.0.0/8"], deny: ["127.0.0.1"] }, false],
    [{ validators: [({ address }) => Promise.resolve(address === "127.0.0.1")] }, true],
    [{ validators: [() => true, () => Promise.resolve(false)] }, false],
    [{ validators: [() => assert.fail("down")] }, false],
  ];
  for (const [admission, expected] of cases) {
    await using box = await serving({ admission });
    assert.equal(await isGreeted(box), expected, Deno.inspect(admission));
  }
});

for (const limit of ["connectionsPerAddress", "pendingLogins"]) {
  Deno.test(`${limit} refuses one too many, until another leaves`, async () => {
    await using box = await serving({ limits: { [limit]: 2 } });
    using _first = await dial(box);
    const second = await dial(box);
    assert.equal(await isGreeted(box), false);
    second.close();
    await until(() => box.server.connections().length === 1);
    assert.equal(await isGreeted(box), true);
  });
}

Deno.test("sessions are limited for each connection and in all, and so are logged-in connections", async () => {
  await using box = await serving({ exec, limits: { sessions: 3, sessionsPerConnection: 2 } });
  const [first, second, third] = [await loggedIn(box), await loggedIn(box), await loggedIn(box)];
  assert.match((await box.ssh(["-oLogLevel=INFO", "x"])).stderr, /too many sessions/);
  const isRefused = async (client: RawClient) => {
    client.send(Message.ChannelOpen, "session", 0, 1, 1);
    return (await client.next())?.[0] === Message.ChannelOpenFailure;
  };
  await first.start("wait");
  await first.start("wait");
  assert.equal(await isRefused(first), true);
  await second.start("wait");
  assert.equal(await isRefused(third), true);
  first[Symbol.dispose]();
  await until(() => box.server.connections().length === 2);
  assert.equal((await box.ssh(["x"])).code, 0);
});

Deno.test("a client that is silent at any stage is dropped, and so is one whose validator hangs", async () => {
  await using silent = await serving({ limits: { negotiationTimeoutMs: 50 } });
  using _socket = await dial(silent);
  await ended(silent, "negotiation timed out");

  const validators = [() => new Promise<boolean>(() => {})];
  await using hung = await serving({ limits: { negotiationTimeoutMs: 50 }, admission: { validators } });
  assert.equal(await isGreeted(hung), false);

  await using slow = await serving({ limits: { loginTimeoutMs: 1000 } });
  using _client = await RawClient.connect(slow.port);
  await ended(slow, "log-in timed out");

  await using idle = await serving({ exec, limits: { idleTimeoutMs: 1500 } });
  assert.equal((await idle.ssh(["-oServerAliveInterval=1", "wait"])).code, 255);
  await ended(idle, "idle for too long");
});

Deno.test("garbage, before the handshake or after the log-in, ends only its own connection", async () => {
  await using box = await serving({ exec });
  const bystander = await loggedIn(box);
  const openings = fc.constantFrom("", "SSH-2.0-x\r\n", "SSH-2.0-x\r\n\0\0\0\x1c\x04\x14", "SSH-2.0-x\r\n\xff\xff");
  for (const [opening, noise] of await fc.sample(fc.tuple(openings, fc.uint8Array({ minLength: 300 })), { seed: 9 })) {
    using socket = await dial(box);
    await socket.write(Buffer.concat([Buffer.from(opening, "latin1"), noise]));
    await socket.closeWrite().catch(() => {});
    await socket.readable.pipeTo(new WritableStream()).catch(() => {});
  }
  const message = fc.tuple(fc.integer({ min: 80, max: 100 }), fc.array(fc.oneof(fc.nat(1), fc.string(), fc.boolean())));
  for (const messages of await fc.sample(fc.array(message, { minLength: 5 }), { seed: 9, numRuns: 40 })) {
    using client = await loggedIn(box);
    await client.start("wait");
    await Promise.all(messages.map(([type, fields]) => client.send(type, ...fields)));
  }
  await until(() => box.server.connections().length === 1);
  await bystander.start("x");
  assert.equal((await box.ssh(["x"])).code, 0);
});

for (const [what, window] of [["a small window", 1000], ["an endless window", 2 ** 32 - 1]] as const) {
  Deno.test(`a client with ${what} that never reads holds up its own handler alone`, async () => {
    let written = 0;
    let stopped = false;
    await using box = await serving({
      async exec({ command, stdout, signal }) {
        if (command !== "flood") return;
        for (; !signal.aborted && written < 200e6; written += 50_000) await stdout.write(new Uint8Array(50_000));
        stopped = true;
      },
    });
    const client = await loggedIn(box);
    await client.start("flood", window);
    // The kernel's buffers take a few megabytes.
    assert.ok(await plateau(() => written) < Math.min(window, 50e6), `${written}`);
    assert.equal((await box.ssh(["x"])).code, 0);
    client[Symbol.dispose]();
    await until(() => stopped);
  });
}

Deno.test("a client that asks and never reads the answers is no longer read from", async () => {
  await using box = await serving({ exec, auth: { keys: () => true } });
  using client = await RawClient.connect(box.port);
  const key = Buffer.concat([identityIn(box.keyFile).publicKey.blob, Buffer.alloc(30_000)]);
  let sent = 0;
  let asking = true;
  const flood = (async () => {
    for (; asking && sent < 200e6; sent += key.length) {
      await client.send(Message.AuthRequest, "ada", "ssh-connection", "publickey", false, "ssh-ed25519", key);
    }
  })();
  assert.ok(await plateau(() => sent) < 100e6, `${sent}`);
  assert.equal(box.server.connections().length, 1);
  assert.equal((await box.ssh(["x"])).code, 0);
  asking = false;
  client[Symbol.dispose]();
  await flood;
});

Deno.test("a client that sends past its window is dropped", async () => {
  await using box = await serving({ exec });
  const client = await loggedIn(box);
  const id = await client.start("wait");
  for (let n = 0; n < 40; n++) client.send(Message.ChannelData, id, new Uint8Array(32768));
  await ended(box, "protocol error");
});
