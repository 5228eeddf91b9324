import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fromCache } from "../../scripts/lab/cache.ts";
import { shellQuote } from "../../src/base/shell/shell_quote.ts";
import { sleep } from "../../src/base/time/timer.ts";
import { describeHolder, forceUnlock, readLock, tryLock } from "../../src/project/lock/lock.ts";
import { NEVER } from "../ssh/driving.ts";
import { until } from "../support/wait.ts";
import { age, altered, startHost } from "./sessions.ts";

const PLACE = { dir: "~/the lock's $place", staleMs: 90_000 };
const QUICK = { ...PLACE, staleMs: 3000 };
const ANA = { user: "ana", hostname: "laptop", pid: 41, command: `echo 'é' "$(id)" \\n %s\n!` };
const RR_INFO = '{"user":"rita","hostname":"mac","started":"2020-01-02T03:04:05.123456789-08:00","pid":7}\n';
const BUSYBOX = join(fromCache("busybox-static"), "bin/busybox");

const lockOf = (host) => join(host.remoteHome, PLACE.dir.slice(2), "rr.lock");
const infoOf = (host) => join(lockOf(host), "info.json");

async function take(session, place = PLACE, holder = ANA) {
  const result = await tryLock(session, place, holder, NEVER);
  assert.ok("held" in result, JSON.stringify(result));
  return result.held;
}

async function refused(session, place = PLACE) {
  const result = await tryLock(session, place, ANA, NEVER);
  if ("held" in result) await result.held.release();
  assert.ok("busy" in result);
  return result.busy;
}

function silence(host, seconds) {
  for (const name of readdirSync(lockOf(host))) age(join(lockOf(host), name), seconds);
}

Deno.test("the lock is rr's folder and info.json, and leaves nothing behind", async () => {
  await using host = await startHost();
  const session = await host.connect();
  assert.equal(await readLock(session, PLACE, NEVER), undefined);
  {
    await using _held = await take(session);
    const { started, ...rest } = JSON.parse(Deno.readTextFileSync(infoOf(host)));
    assert.deepEqual(rest, ANA);
    assert.match(started, /^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
    assert.partialDeepStrictEqual(await refused(session), { ...ANA, stale: false });
  }
  assert.deepEqual(readdirSync(join(lockOf(host), "..")), []);
});

Deno.test("rr's lock holds until its heartbeat stops, whenever it started", async () => {
  await using host = await startHost();
  const session = await host.connect();
  host.write(infoOf(host), RR_INFO);
  age(infoOf(host), 30);
  assert.match(describeHolder(await refused(session)), /^rita@mac \(pid 7, for \d+d/);
  age(infoOf(host), 100);
  assert.equal((await readLock(session, PLACE, NEVER)).stale, true);
  await refused(session, { ...PLACE, staleMs: 0 });
  await using _held = await take(session);
  assert.equal((await readLock(session, PLACE, NEVER)).user, "ana");
});

Deno.test("a lock with no info is never stale, and can be removed by force", async () => {
  await using host = await startHost();
  const session = await host.connect();
  Deno.mkdirSync(lockOf(host), { recursive: true });
  age(lockOf(host), 9999);
  assert.equal(describeHolder(await refused(session)), "an unknown holder");
  assert.ok(await forceUnlock(session, PLACE, NEVER));
  assert.equal(await forceUnlock(session, PLACE, NEVER), undefined);
});

Deno.test("staleness goes by the host's clock", async () => {
  await using host = await startHost();
  const date = host.write("bin/date", "#!/bin/sh\necho $(($(/bin/date +%s) - 3600))\n");
  Deno.chmodSync(date, 0o755);
  const behind = altered(await host.connect(), (command) => `PATH=${host.dir}/bin:$PATH; ${command}`);
  host.write(infoOf(host), RR_INFO);
  age(infoOf(host), 3600);
  await refused(behind);
  age(infoOf(host), 3700);
  await using _held = await take(behind);
});

Deno.test("of ten contenders for a free or stale lock, exactly one wins", async () => {
  await using host = await startHost();
  const sessions = await Promise.all(Array.from({ length: 10 }, () => host.connect()));
  for (let round = 0; round < 4; round++) {
    if (round % 2) host.write(infoOf(host), RR_INFO);
    const winners = [];
    for (let term = 0; term < 3; term++) {
      if (existsSync(lockOf(host))) silence(host, 1000);
      const results = await Promise.all(
        sessions.map((session, pid) => tryLock(session, PLACE, { ...ANA, pid }, NEVER)),
      );
      winners.push(...results.flatMap((result) => result.held ?? []));
      assert.equal(winners.length, term + 1);
      assert.equal(JSON.parse(Deno.readTextFileSync(infoOf(host))).pid, results.findIndex((result) => result.held));
    }
    const last = winners.pop();
    await Promise.all(winners.map((held) => held.release()));
    assert.ok(existsSync(infoOf(host)), "an earlier holder removed it");
    await last.release();
    assert.ok(!existsSync(lockOf(host)));
  }
});

Deno.test("ten contenders that take and release in turn never overlap", async () => {
  await using host = await startHost();
  let [inside, turns] = [0, 0];
  await Promise.all(Array.from({ length: 10 }, async () => {
    const session = await host.connect();
    for (let tries = 0; tries < 15 || turns < 3; tries++) {
      assert.ok(tries < 1000, "the lock is never free again");
      await using held = (await tryLock(session, PLACE, ANA, NEVER)).held;
      if (!held) continue;
      turns++;
      assert.equal(++inside, 1);
      await sleep(10);
      inside--;
    }
  }));
  assert.deepEqual(readdirSync(join(lockOf(host), "..")), []);
});

Deno.test("a waiter that stalls after judging the lock stale does not take a newer one", async () => {
  await using host = await startHost();
  const stall = `case $1 in astu.*) : >${host.dir}/stalled; until [ -e ${host.dir}/go ]; do sleep 0.05; done;; esac`;
  Deno.chmodSync(host.write("bin/mkdir", `#!/bin/sh\n${stall}\nexec /bin/mkdir "$@"\n`), 0o755);
  const slow = altered(await host.connect(), (command) => `PATH=${host.dir}/bin:$PATH; ${command}`);
  const session = await host.connect();
  for (const meanwhile of ["heartbeat", "new lock"]) {
    host.write(infoOf(host), RR_INFO);
    age(infoOf(host), 1000);
    const waiter = refused(slow);
    await until(() => existsSync(join(host.dir, "stalled")));
    if (meanwhile === "new lock") await (await take(session)).release();
    host.write(infoOf(host), RR_INFO);
    host.write("go", "");
    await waiter;
    assert.deepEqual(readdirSync(lockOf(host)), ["info.json"]);
    for (const name of ["go", "stalled"]) Deno.removeSync(join(host.dir, name));
  }
});

for (const transport of [undefined, "openssh"]) {
  Deno.test(`the heartbeat goes on beside a command, over ${transport ?? "astu's own SSH"}`, async () => {
    await using host = await startHost();
    const session = await host.connect(transport);
    await using held = await take(session, { ...PLACE, staleMs: 6000 });
    age(infoOf(host), 1000);
    const info = shellQuote(infoOf(host));
    const command = `until [ -n "$(find ${info} -mmin -1)" ]; do sleep 0.1; done; sleep 0.3; exit 255`;
    const io = { stdout() {}, stderr() {}, willSend: () => Promise.resolve() };
    assert.deepEqual(await session.exec(command, io, AbortSignal.timeout(60_000)), { kind: "exited", code: 255 });
    await held.confirm();
  });
}

Deno.test("a waiter with a short limit leaves a holder that beats less often", async () => {
  await using host = await startHost();
  const session = await host.connect();
  await using _held = await take(session);
  silence(host, 20);
  await refused(session, QUICK);
});

Deno.test("a holder learns that its lock was removed, and leaves the next holder's alone", async () => {
  await using host = await startHost();
  const session = await host.connect();
  const held = await take(session, QUICK);
  assert.equal((await forceUnlock(session, PLACE, NEVER)).user, "ana");
  host.write(infoOf(host), RR_INFO);
  age(infoOf(host), 70);
  await until(() => held.lost.aborted);
  await assert.rejects(held.confirm(), { code: "LOCK_HELD" });
  await held.release();
  assert.ok((await readLock(session, PLACE, NEVER)).silentMs >= 69_000, "it touched another's lock");
});

Deno.test("a holder that cannot reach the host gives the lock up", async () => {
  await using host = await startHost();
  const session = await host.connect();
  await using held = await take(session, QUICK);
  await session[Symbol.asyncDispose]();
  await until(() => held.lost.aborted);
  assert.match(held.lost.reason.message, /no heartbeat for 3s/);
  assert.equal(await held.release(), false);
});

Deno.test("an interrupt while locking leaves no lock", async () => {
  await using host = await startHost();
  const stop = new AbortController();
  const session = await host.connect();
  const locking = tryLock(session, PLACE, ANA, stop.signal);
  stop.abort(new Error("interrupted"));
  await assert.rejects(locking, /interrupted/);
  assert.ok(!existsSync(lockOf(host)));
});

Deno.test("a lock that cannot be made is an error, and not a busy host", async () => {
  await using host = await startHost();
  const session = await host.connect();
  await assert.rejects(
    tryLock(session, { ...PLACE, dir: host.write("file", "") }, ANA, NEVER),
    /cannot change the lock/,
  );
  const kept = host.write("elsewhere/info.json", RR_INFO);
  age(kept, 1000);
  Deno.symlinkSync(join(host.dir, "elsewhere"), join(host.dir, "rr.lock"));
  await assert.rejects(tryLock(session, { ...PLACE, dir: host.dir }, ANA, NEVER), /cannot change the lock/);
  await forceUnlock(session, { ...PLACE, dir: host.dir }, NEVER);
  assert.equal(Deno.readTextFileSync(kept), RR_INFO);
});

Deno.test("the lock works under other login shells, other kinds of sh, and a profile that prints", async () => {
  await using host = await startHost();
  const session = await host.connect();
  const changes = [
    ...["fish", "tcsh", "zsh"].map((shell) => (command) => `printf hello; ${shell} -c ${shellQuote(command)}`),
    (command) => command.replace("/bin/sh", "bash --posix"),
  ];
  if (existsSync(BUSYBOX)) changes.push((command) => `PATH=/none; ${command.replace("/bin/sh", `${BUSYBOX} sh`)}`);
  for (const change of changes) {
    host.write(infoOf(host), RR_INFO);
    age(infoOf(host), 1000);
    const other = altered(session, change);
    const held = await take(other);
    assert.partialDeepStrictEqual(await refused(other), ANA);
    await held.release();
    assert.ok(!existsSync(lockOf(host)));
  }
});
