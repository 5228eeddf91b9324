import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { fromRoot } from "../../scripts/root.ts";
import { sleep } from "../../src/base/time/timer.ts";
import { assertRuns, drain, driverFor, failureOf, FIRST_HOST, listen, NEVER } from "../ssh/driving.ts";
import { recordPhases, relay, run, writeAll } from "../ssh/driving.ts";
import { startFleet } from "../support/fleet.ts";

const GREETING = "SSH-2.0-odd\r\n";
const IGNORE_PACKET = Buffer.from([0, 0, 0, 12, 6, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]).toString("latin1");

const says = (data: string) => (socket: Deno.Conn) => writeAll(socket, data).then(() => drain(socket));
const repeats = (first: string, data: string) => async (socket: Deno.Conn) => {
  await writeAll(socket, first);
  while (true) await writeAll(socket, data.repeat(1000)).then(() => sleep(0));
};

Deno.test("a bad host fails its own task", async (t) => {
  await using fleet = await startFleet(1);
  await using driver = driverFor(fleet, { hostKeys: "off" });
  await using impatient = driverFor(fleet, { connectTimeoutMs: 300 });

  const broken: [string, (socket: Deno.Conn) => Promise<unknown>, RegExp][] = [
    ["closes at once", () => Promise.resolve(), /closed by the host/],
    ["resets after its greeting", (socket) => writeAll(socket, GREETING).then(() => sleep(50)), /closed by the host/],
    ["is a web server", (socket) => writeAll(socket, "HTTP/1.1 400 Bad Request\r\n\r\n"), /does not speak SSH/],
    ["speaks version 1", says("SSH-1.5-old\n"), /version 2/],
    ["sends endless lines", repeats("", "hello\r\n"), /does not speak SSH/],
    ["sends one endless line", repeats("SSH-2.0-", "x"), /does not speak SSH/],
    ["sends junk after its greeting", says(GREETING + "\xff".repeat(99)), /broke the SSH protocol/],
    ["pads past a packet's end", says(`${GREETING}\0\0\0\x0c\xff${"\0".repeat(11)}`), /broke the SSH protocol/],
    ["answers before it is asked", says(`${GREETING}\0\0\0\x0c\x0a\x1f${"\0".repeat(10)}`), /broke the SSH protocol/],
    ["lets us in with no key exchange", says(`${GREETING}\0\0\0\x0c\x0a\x34${"\0".repeat(10)}`), /broke the SSH/],
  ];
  for (const [habit, serve, message] of broken) {
    await t.step(`one that ${habit}`, async () => {
      await using server = listen(serve);
      const error = await failureOf(run(driver, "true", server));
      assert.equal(error.code, "SSH_CONNECTION_FAILED");
      assert.match(error.message, message);
    });
  }

  const stalling = { "is silent": drain, "only greets": says(GREETING), "babbles": repeats(GREETING, IGNORE_PACKET) };
  for (const [habit, serve] of Object.entries(stalling)) {
    await t.step(`one that ${habit} times out`, async () => {
      await using server = listen(serve);
      assert.equal((await failureOf(run(impatient, "true", server))).code, "SSH_TIMEOUT");
    });
  }

  await t.step("a closed port", async () => {
    const error = await failureOf(run(driver, "true", { target: { ...FIRST_HOST, port: 1 } }));
    assert.deepEqual([error.code, error.message], ["SSH_CONNECTION_FAILED", "connection refused"]);
  });

  await t.step("an abort rejects promptly with its own reason", async () => {
    await using server = listen(drain);
    await assert.rejects(run(driver, "true", { ...server, signal: AbortSignal.timeout(50) }), { name: "TimeoutError" });
  });

  await t.step("a stream that is cut or altered at any point never gives a wrong result", async () => {
    await using quick = driverFor(fleet, { hostKeys: "off", connectTimeoutMs: 3000 });
    await Promise.all(Array.from({ length: 60 }, async (_, index) => {
      const at = index * 41;
      await using line = relay(fleet, (piece, offset) => {
        if (offset + piece.length <= at) return piece;
        return index % 2 ? "cut" : Buffer.concat([piece.subarray(0, Math.max(at - offset, 0)), randomBytes(70_000)]);
      });
      const running = run(quick, "echo ok", line);
      const ran = await running.catch(() => void 0);
      if (!ran) await failureOf(running);
      else if (ran.exit.kind !== "lost") assert.equal(ran.stdout, "ok\n");
    }));
  });

  await t.step("lines before the greeting, and a greeting in pieces, are no fault", async () => {
    await using line = listen(async (client) => {
      using server = await Deno.connect({ hostname: "127.0.0.1", port: fleet.port });
      client.setNoDelay(true);
      await writeAll(client, "Authorised use only, over SSH-2.0-anything\r\n");
      for (const byte of Array.from({ length: 12 }, () => new Uint8Array(1))) {
        await server.read(byte);
        await writeAll(client, byte).then(() => sleep(2));
      }
      await Promise.race([client.readable.pipeTo(server.writable), server.readable.pipeTo(client.writable)]);
    });
    await assertRuns(driver, line.target);
  });
});

Deno.test("where a target leads", async (t) => {
  await using fleet = await startFleet(2);
  const file = fleet.write(
    "config",
    `Host nick\n HostName 127.0.1.2\nHost walled\n ProxyJump gate\nHost piped\n ProxyCommand false
     Host web1\n User nobody-at-all\nHost *\n Include ${fleet.sshConfig}\n`,
  );
  await using driver = driverFor(fleet, { file });
  const reached = async (target: Parameters<typeof driver.open>[0]) =>
    (await run(driver, "echo $SSH_CONNECTION", { target })).stdout.split(" ")[2];

  await t.step("an ssh target follows HostName", async () => {
    assert.equal(await reached({ kind: "ssh", host: "nick" }), "127.0.1.2");
  });

  await t.step("a named address is dialled itself, under its name's config and key", async () => {
    assert.equal(await reached({ kind: "ip", address: "127.9.9.9", name: "web2" }), "127.9.9.9");
    assert.match((await failureOf(reached({ ...FIRST_HOST, name: "web1" }))).suggestion!, /nobody-at-all@/);
  });

  await t.step("IPv6 works", async () => assert.equal(await reached({ kind: "ip", address: "::1" }), "::1"));

  for (const [host, hostname] of [["two.test", "127.0.0.12"], ["two.test", "127.0.0.13"], ["dual.test", "::1"]]) {
    await t.step(`the addresses of ${host} are tried until ${hostname} connects`, async () => {
      using listener = Deno.listen({ hostname, port: 0 });
      const target = { kind: "ssh", host, port: listener.addr.port } as const;
      const pinging = driver.ping(target, recordPhases(), NEVER);
      using socket = await Promise.race([listener.accept(), pinging.then(() => assert.fail("nobody answered"))]);
      await writeAll(socket, GREETING);
      assert.equal(Buffer.from(await pinging).toString(), "SSH-2.0-odd\n");
    });
  }

  await t.step("a name that does not resolve", async () => {
    assert.equal((await failureOf(reached({ kind: "ssh", host: "nowhere.test" }))).code, "HOST_NOT_FOUND");
  });

  await t.step("a host behind a proxy is not dialled directly", async () => {
    for (const name of ["walled", "piped"]) {
      assert.match(
        (await failureOf(reached({ ...FIRST_HOST, name }))).message,
        /^jump host 1 of 1|^the ProxyCommand failed/,
      );
    }
  });

  await t.step("named permissions are enough, and a host outside them is PERMISSION_DENIED", async () => {
    const script = fleet.write(
      "scoped.ts",
      `import { Log } from "${fromRoot("src/base/log.ts")}";
       import { SshDriver } from "${fromRoot("src/drivers/ssh/driver.ts")}";
       import { loadSshConfig } from "${fromRoot("src/ssh/config/load.ts")}";
       const { sshConfig: file, home, user: localUser } = JSON.parse(Deno.args[0]);
       await using driver = new SshDriver(loadSshConfig({ file, home, localUser, env: {} }), new Log());
       for (const host of ["127.0.1.1", "web1", "127.0.1.2", "web2"]) {
         const opening = driver.open({ kind: "ssh", host }, { enter() {}, queue: (x) => x }, AbortSignal.any([]));
         console.log(await opening.then((session) => session[Symbol.asyncDispose]().then(() => "ok"), (e) => e.code));
       }`,
    );
    const flags = [
      `--config=${fromRoot("deno.json")}`,
      "--allow-net=127.0.1.1,web1",
      `--allow-read=${fleet.root},/etc/ssh`,
    ];
    const argument = JSON.stringify({ sshConfig: fleet.sshConfig, home: fleet.home, user: fleet.user });
    const { stdout, stderr } = await fleet.exec([Deno.execPath(), "run", "--no-prompt", ...flags, script, argument]);
    assert.equal(stdout, "ok\nok\nPERMISSION_DENIED\nPERMISSION_DENIED\n", stderr);
  });
});

Deno.test("ping over SSH's driver", async (t) => {
  await using fleet = await startFleet(1);
  Deno.removeSync(fleet.keyFile);
  Deno.removeSync(fleet.knownHosts);
  await using driver = driverFor(fleet, { connectTimeoutMs: 700 });
  const ping = async (target: Parameters<typeof driver.ping>[0], phases = recordPhases()) =>
    Buffer.from(await driver.ping(target, phases, NEVER)).toString();

  await t.step("gives the banner, and needs no credentials", async () => {
    const phases = recordPhases();
    assert.match(await ping(FIRST_HOST, phases), /^SSH-2\.0-OpenSSH[^\r\n]*\n$/);
    assert.deepEqual(phases.seen, ["connect", "ping"]);
    assert.match(await ping({ kind: "ssh", host: "web1" }), /^SSH-2\.0-OpenSSH[^\r\n]*\n$/);
  });

  await t.step("takes silence for an answer, unless the target is ssh://", async () => {
    await using server = listen(drain);
    assert.equal(await ping(server.target), "");
    const error = await failureOf(ping({ kind: "ssh", host: "127.0.0.1", port: server.target.port }));
    assert.equal(error.code, "SSH_TIMEOUT");
  });

  await t.step("gives the first line of another protocol, within bounds", async () => {
    await using mail = listen(says("220 ready\r\n250 more\r\n"));
    await using flood = listen(repeats("", "x"));
    assert.equal(await ping(mail.target), "220 ready\n");
    assert.equal((await ping(flood.target)).length, 4096);
  });

  await t.step("fails on a closed port", async () => {
    assert.equal((await failureOf(ping({ ...FIRST_HOST, port: 1 }))).message, "connection refused");
  });
});
