import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { Log, parseLogFilter } from "../../src/base/log.ts";
import { sleep } from "../../src/base/time/timer.ts";
import { assertRuns, driverFor, failureOf, FIRST_HOST, NEVER, recordPhases, relay, run } from "../ssh/driving.ts";
import { startFleet } from "../support/fleet.ts";

const OK = { kind: "exited", code: 0 };

Deno.test("ssh exec", async (t) => {
  await using fleet = await startFleet(100);
  await using driver = driverFor(fleet);

  await t.step("a command's own exit code 255 is not a connection error", async () => {
    const expected = { exit: { kind: "exited", code: 255 }, stdout: "seen\n", stderr: "é\n" };
    assert.deepEqual(await run(driver, "cat; echo seen; echo é >&2; exit 255"), expected);
  });

  await t.step("opening reports its three phases", async () => {
    const phases = recordPhases();
    await using _session = await driver.open(FIRST_HOST, phases, NEVER);
    assert.deepEqual(phases.seen, ["connect", "handshake", "auth"]);
  });

  await t.step("a signal is named", async () => {
    assert.deepEqual((await run(driver, "kill -TERM $$")).exit, { kind: "signaled", signal: "SIGTERM" });
  });

  await t.step("output that follows the shell's exit is kept", async () => {
    assert.equal((await run(driver, "(sleep 0.2; echo late) & echo early")).stdout, "early\nlate\n");
  });

  await t.step("each of many hosts at once answers for itself", async () => {
    const ask = (address: string) => run(driver, "echo $SSH_CONNECTION", { target: { kind: "ip", address } });
    const answers = await Promise.all(fleet.hosts.map(ask));
    assert.deepEqual(answers.map(({ stdout }) => stdout.split(" ")[2]), fleet.hosts);
  });

  await t.step("nothing is sent before willSend settles, nor after it rejects", async () => {
    const marker = `${fleet.dir}/sent`;
    const refusal = new Error("the disk is full");
    const willSend = () => sleep(200).then(() => Promise.reject(refusal));
    await assert.rejects(run(driver, `touch ${marker}`, { willSend }), refusal);
    await sleep(100);
    assert.equal(existsSync(marker), false);
  });

  await t.step("large input comes back whole, across a change of cipher", async () => {
    const block = randomBytes(1_000_003);
    const [sent, received] = [createHash("sha256"), createHash("sha256")];
    async function* stdin() {
      for (let i = 0; i < 20; i++) {
        sent.update(block);
        yield block;
      }
    }
    const { exit } = await run(driver, "cat", { stdin: stdin(), stdout: (chunk) => void received.update(chunk) });
    assert.deepEqual([exit, received.digest("hex")], [OK, sent.digest("hex")]);
  });

  await t.step("a command that never reads takes little of an endless input, and ends", async () => {
    let megabytes = 0;
    const stopped = Promise.withResolvers<void>();
    async function* stdin() {
      try {
        for (;; megabytes++) yield new Uint8Array(1 << 20);
      } finally {
        stopped.resolve();
      }
    }
    assert.deepEqual((await run(driver, "sleep 0.3", { stdin: stdin() })).exit, OK);
    await stopped.promise;
    assert.ok(megabytes < 16, `${megabytes} MB were read`);
  });

  await t.step("an input that never ends does not hold up the task", async () => {
    async function* stdin() {
      yield new TextEncoder().encode("first\n");
      await new Promise(() => {});
    }
    assert.equal((await run(driver, "head -n 1", { stdin: stdin() })).stdout, "first\n");
  });

  await t.step("an input that fails is never passed off as complete", async () => {
    const marker = `${fleet.dir}/whole`;
    async function* stdin() {
      yield new Uint8Array(10);
      await sleep(100);
      throw new Error("the spool is gone");
    }
    const { exit } = await run(driver, `cat >/dev/null; touch ${marker}`, { stdin: stdin() });
    await sleep(100);
    assert.deepEqual([exit.kind, existsSync(marker)], ["lost", false]);
  });

  await t.step("a paused sink holds the command back, and then gets everything", async () => {
    const marker = `${fleet.dir}/written`;
    let bytes = 0;
    const stdout = (chunk: Uint8Array) => {
      const isFirst = bytes === 0;
      bytes += chunk.length;
      if (isFirst) return sleep(500).then(() => assert.deepEqual([bytes, existsSync(marker)], [chunk.length, false]));
    };
    const { exit } = await run(driver, `head -c 20000000 /dev/zero; touch ${marker}`, { stdout });
    assert.deepEqual([exit, bytes], [OK, 20_000_000]);
  });

  await t.step("a connection cut in mid-command is lost, with the output so far", async () => {
    let begun = false;
    await using line = relay(fleet, (piece) => begun ? "cut" : piece);
    await using trusting = driverFor(fleet, { hostKeys: "off" });
    const stdout = () => void (begun = true);
    const { exit } = await run(trusting, "echo begun; sleep 0.3; echo more", { target: line.target, stdout });
    assert.ok(begun && exit.kind === "lost");
    assert.equal(exit.error.code, "SSH_CONNECTION_FAILED");
  });

  await t.step("the log holds no key", async () => {
    let text = "";
    await using logged = driverFor(fleet, {}, new Log((line) => text += line, parseLogFilter("trace")));
    await assertRuns(logged);
    assert.match(text, /logged in as/);
    assert.doesNotMatch(text, /AAAA|PRIVATE/);
  });
});

Deno.test("a host that refuses sessions is never sent the command", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["MaxSessions 0"] });
  await using driver = driverFor(fleet);
  const error = await failureOf(run(driver, "true", { willSend: () => assert.fail("it was marked as sent") }));
  assert.equal(error.message, "the host refused to open a session");
});

Deno.test("a host's keep-alives are answered, and its key exchanges followed", async () => {
  const sshdConfig = ["RekeyLimit 64K", "ClientAliveInterval 1", "ClientAliveCountMax 1"];
  await using fleet = await startFleet(1, { sshdConfig });
  await using driver = driverFor(fleet);
  const { exit, stdout } = await run(driver, "head -c 6000000 /dev/zero; sleep 3.2");
  assert.deepEqual([exit, stdout.length], [OK, 6_000_000]);
});

for (
  const sshdConfig of [
    ["KexAlgorithms ecdh-sha2-nistp256", "Ciphers chacha20-poly1305@openssh.com"],
    ["KexAlgorithms ecdh-sha2-nistp384", "Ciphers aes256-ctr", "MACs hmac-sha2-512-etm@openssh.com"],
    ["KexAlgorithms diffie-hellman-group14-sha256", "Ciphers aes128-ctr", "MACs hmac-sha2-256"],
    ["KexAlgorithms diffie-hellman-group16-sha512", "Ciphers aes256-gcm@openssh.com"],
    ["KexAlgorithms diffie-hellman-group-exchange-sha256", "Ciphers aes192-ctr", "MACs hmac-sha1"],
  ]
) {
  Deno.test(`a host that has only ${sshdConfig.join(", ")}`, async () => {
    await using fleet = await startFleet(1, { sshdConfig });
    await using driver = driverFor(fleet);
    await assertRuns(driver);
  });
}

Deno.test("a host with no algorithm in common says which kind", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["Ciphers aes128-cbc"] });
  await using driver = driverFor(fleet);
  assert.equal((await failureOf(run(driver, "true"))).message, "the host shares no cipher with astu");
});
