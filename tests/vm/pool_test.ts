import assert from "node:assert/strict";
import { withPool } from "../../src/vm/mod.ts";
import { snapshotsIn } from "../../src/vm/qemu/disk.ts";
import { sandbox } from "../support/astu.ts";
import { testOnVm, tinyImage } from "../support/vm.ts";
import { until } from "../support/wait.ts";
import { BOOT_ID, configIn, leftIn, said } from "./rig.ts";

const ping = (machine, ...hosts: string[]) => said(machine, hosts.map((host) => `ping -c 1 ${host}`).join(" && "));

/** Whether the guest's clock is, to its own second, between this machine's before and after it is read. */
async function assertOnTime(machine) {
  const before = Date.now() / 1000;
  const time = Number(await said(machine, "date +%s"));
  assert.ok(
    time > before - 5 && time < Date.now() / 1000 + 1,
    `${machine.name} is off by ${time - before} s`,
  );
}

testOnVm("a pool of three", async (t) => {
  await using box = await sandbox();
  const starts = new AbortController();
  await withPool({ ...configIn(box), signal: starts.signal }, async (pool) => {
    const all = ["one", "two", "three"].map((name) => pool.add(name, tinyImage()));
    const [one, two, three] = all;
    const each = (command) => Promise.all(all.map((machine) => said(machine, command)));
    await pool.initAll();

    await t.step("starts from one boot, each with its own name, address and keys", async () => {
      assert.equal(pool.get("two"), two);
      assert.equal(new Set(await each(BOOT_ID)).size, 1);
      assert.deepEqual(await each("hostname"), ["one", "two", "three"]);
      assert.deepEqual(all.map((machine) => machine.getIp()), ["192.168.221.1", "192.168.221.2", "192.168.221.3"]);
      for (const file of ["/etc/ssh/ssh_host_ed25519_key", "/root/.ssh/authorized_keys", "/etc/machine-id"]) {
        assert.equal(new Set(await each(`cat ${file}`)).size, 3);
      }
      assert.deepEqual(await each("wc -l </root/.ssh/authorized_keys"), ["1", "1", "1"]);
    });

    await t.step("ping each other, by address and by name", async () => {
      await Promise.all(all.map((machine) => ping(machine, ...all.flatMap((other) => [other.getIp(), other.name]))));
      assert.match(await ping(one, "three"), /from 192\.168\.221\.3:/);
    });

    await t.step("cannot reach this machine, as they are isolated", async () => {
      using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
      assert.equal((await one.exec(`nc -w 2 10.0.2.2 ${listener.addr.port}`)).code, 1);
    });

    await t.step("do not share a disk", async () => {
      await one.writeTextFile("/root/mine", "before");
      assert.equal(await two.exists("/root/mine"), false);
      await said(one, "echo 10.9.9.9 by-hand >>/etc/hosts; date -s @86400; echo in-ram >/run/note");
      await one.snapshot("1");
    });

    await t.step("learn of a member that comes later, on the right time", async () => {
      const late = pool.add("late", tinyImage());
      await pool.spawnAll();
      await assertOnTime(late);
      await ping(two, "late");
      await ping(late, "one");
      assert.match(await one.readTextFile("/etc/hosts"), /^10\.9\.9\.9 by-hand$/m);
      await late.shutdown();
      // The steps below show that it gives up nothing else.
      starts.abort();
      await assert.rejects(late.spawn(), { name: "AbortError" });
    });

    await t.step("go back to a snapshot, from a wreck and from a stop", async () => {
      await assert.rejects(one.restore(), { code: "SNAPSHOT_NOT_FOUND", suggestion: "It has 1." });
      await assert.rejects(one.snapshot("a b"), { code: "USAGE" });
      for (const ruin of [() => said(one, "rm -r /root /etc /run/note"), () => one.shutdown()]) {
        await ruin();
        await one.restore("1");
        assert.equal(await said(one, "cat /root/mine /run/note"), "beforein-ram");
        assert.match(await one.readTextFile("/etc/hosts"), /^192\.168\.221\.4 late /m);
        await assertOnTime(one);
        await ping(one, "two");
      }
    });

    await t.step("go back to a snapshot whose disk cannot be written, and keep only the last of a name", async () => {
      for (const note of ["first", "last"]) {
        await said(two, `echo ${note} >/run/note`);
        if (note === "last") await said(two, "sed -i /late/d /etc/hosts && mount -o remount,ro /");
        await two.snapshot();
      }
      await said(two, "rm /run/note");
      await two.restore();
      assert.equal(await said(two, "cat /run/note"), "last");
      await ping(two, "one");
      assert.deepEqual([...(await snapshotsIn(two.folder)).values()].map((tags) => tags.length), [1]);
    });

    await t.step("keep their names, addresses and keys over a reboot", async () => {
      const bootId = await said(three, BOOT_ID);
      await three.exec("reboot").catch(() => {});
      await until(async () => await said(three, BOOT_ID).catch(() => bootId) !== bootId, { timeoutMs: 300_000 });
      assert.equal(await said(three, "hostname"), "three");
      await ping(two, "three");
    });

    await t.step("shut down together", async () => {
      await pool.shutdownAll();
      assert.deepEqual(all.map((machine) => machine.isRunning()), [false, false, false]);
    });
  });
  await until(() => leftIn(box).length === 0);
});
