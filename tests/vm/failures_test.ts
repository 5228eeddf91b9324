import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import ipaddr from "ipaddr.js";
import { findProgram } from "../../scripts/lab/programs.ts";
import { signalGroup } from "../../scripts/process.ts";
import { fromRoot } from "../../scripts/root.ts";
import { namesIn, VmHome } from "../../src/vm/home.ts";
import { createMachine, createPool, isKvmAvailable, withMachine, withPool } from "../../src/vm/mod.ts";
import { Subnet } from "../../src/vm/network/subnet.ts";
import { OwnedFolder } from "../../src/vm/owned_folder.ts";
import { probe } from "../../src/vm/qemu/kvm.ts";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { hexOf } from "../support/image_mirror.ts";
import { testOnVm, tinyImage } from "../support/vm.ts";
import { until } from "../support/wait.ts";
import { configIn, leftIn } from "./rig.ts";

/** A raw disk whose first sector holds this code, or that does not boot. */
function rawImage(box: Sandbox, ...code: number[]) {
  const bytes = new Uint8Array(1 << 20);
  bytes.set(code);
  if (code.length > 0) bytes.set([0x55, 0xaa], 510);
  const digest = `sha256:${hexOf(bytes)}`;
  return { source: box.write(`disk${code.length}.raw`, bytes), digest };
}

/** hlt, for ever. */
const HANG = [0xf4, 0xeb, 0xfd];

/** The words that run a program which starts a pool of one. */
function owner(box: Sandbox, image, config): string[] {
  const script = box.write(
    "owner.ts",
    `import { withPool } from ${JSON.stringify(fromRoot("src/vm/mod.ts"))};
    await withPool(${JSON.stringify(config)}, async (pool) => {
      await pool.add("one", ${JSON.stringify(image)}).init();
      Deno.writeTextFileSync("ready", "");
      await pool.get("one").exec("sleep 600");
    }).catch(({ code, suggestion }) => console.log(code, suggestion));`,
  );
  return [Deno.execPath(), "run", "--allow-all", "--config", fromRoot("deno.json"), script];
}

testOnVm("no QEMU or overlay outlives an owner that is killed, or interrupted in the middle of a boot", async () => {
  await using box = await sandbox();
  const booting = () =>
    namesIn(`${box.dataDir}/vm/work`).some((id) => existsSync(`${box.dataDir}/vm/work/${id}/monitor`));
  const ready = () => existsSync(join(box.dir, "ready"));
  for (const [signal, moment] of [["SIGINT", booting], ["SIGKILL", ready]] as const) {
    const child = box.start(owner(box, tinyImage(), { ...configIn(box), warm: signal === "SIGINT" }));
    await until(moment, { timeoutMs: 300_000 });
    assert.ok(leftIn(box).length >= 3);
    signalGroup(child.pid, signal);
    assert.equal((await child.output()).signal, signal);
    await until(() => leftIn(box).length === 0, { describe: () => leftIn(box).join() });
  }
});

Deno.test("a folder whose keeper died with its owner is swept, and one in use is not", async () => {
  await using box = await sandbox();
  const home = new VmHome(box.dataDir);
  await using used = await OwnedFolder.make(home);
  box.write(`${home.work}/abandoned/disk.qcow2`, "");
  for (const path of [used.path, `${home.work}/abandoned`]) Deno.utimeSync(path, 0, 0);
  await using next = await OwnedFolder.make(home);
  assert.deepEqual(namesIn(home.work).map((name) => `${home.work}/${name}`), [used.path, next.path].sort());
});

testOnVm("a failed start says why, with the end of the console, and leaves nothing", async () => {
  await using box = await sandbox();
  const start = (image, config = {}) =>
    withMachine(image, { ...configIn(box), ...config }, () => assert.fail("it ran"));
  await assert.rejects(start(rawImage(box)), { code: "VM_FAILED", message: /not a disk that boots.*\| No bootable/s });
  await assert.rejects(start(rawImage(box, ...HANG), { sshTimeoutMs: 8000 }), {
    code: "SSH_TIMEOUT",
    message: /within 8s.*\| Booting from Hard Disk/s,
  });
  await assert.rejects(start(rawImage(box), { cores: 9999 }), { code: "VM_FAILED", message: /QEMU ended.*9999/ });
  await assert.rejects(start(tinyImage(), { diskMb: 1 }), { code: "USAGE", message: /smaller than the image/ });

  const [stop, reason] = [new AbortController(), new Error("given up")];
  const aborted = start(rawImage(box, ...HANG), { signal: stop.signal });
  await until(() => leftIn(box).length >= 3);
  stop.abort(reason);
  await assert.rejects(aborted, (error) => error === reason);

  await withPool(configIn(box), async (pool) => {
    const slow = pool.add("slow", rawImage(box, ...HANG));
    pool.add("bad", rawImage(box));
    await assert.rejects(pool.initAll(), { code: "VM_FAILED" });
    assert.equal(slow.isRunning(), false);
  });
  await until(() => leftIn(box).length === 0);
});

testOnVm("a missing program is named with its package, before anything is fetched", async () => {
  await using box = await sandbox();
  const bin = join(box.dir, "bin");
  Deno.mkdirSync(bin);
  const complaint = async () => (await box.exec(owner(box, tinyImage(), configIn(box)), { env: { PATH: bin } })).stdout;
  assert.match(await complaint(), /^DEPENDENCY_MISSING Install qemu-system-x86 /);
  Deno.symlinkSync(findProgram("qemu-system-x86_64"), join(bin, "qemu-system-x86_64"));
  assert.match(await complaint(), /^DEPENDENCY_MISSING Install qemu-utils /);
  assert.deepEqual(namesIn(`${box.dataDir}/vm/images`), []);
});

testOnVm("the probe's guest runs to its end where guests run, and is given up on where they are too slow", async () => {
  assert.equal(await probe("amd64", "tcg", 120_000), "runs");
  assert.equal(await probe("amd64", "tcg", 1), "hangs");
  if (await isKvmAvailable()) {
    await using box = await sandbox();
    const config = { ...configIn(box), accelerator: "kvm", warm: false } as const;
    assert.equal((await withMachine(tinyImage(), config, (machine) => machine.exec("true"))).code, 0);
  }
});

Deno.test("a bad option or name is refused at once", async () => {
  const usage = (message: RegExp) => ({ code: "USAGE", message });
  assert.throws(() => createMachine({}, { isolate: true }), { code: "USAGE", suggestion: "Did you mean isolated?" });
  assert.throws(() => createMachine({}, { memoryMb: 4 }), usage(/memoryMb/));
  assert.throws(() => createMachine({}, { accelerator: "hvf" }), usage(/"kvm" or "tcg"/));
  for (const name of ["Web", "a b", "../a", "a-", "1", "localhost", "a\n", "a".repeat(64)]) {
    assert.throws(() => createMachine({}, { name }), usage(/cannot be called/));
  }
  await assert.rejects(withMachine({}, () => {}), usage(/must be a function/));
  for (const network of ["10.0.0.0/16", "127.1.0.0/24", "192.168.1.1/24", "192.168.1.0/31", "10.256.0.0/24", "::/64"]) {
    assert.throws(() => createPool({ network }), usage(/^the network/));
  }
  await using pool = createPool({ network: "172.16.0.4/30" });
  assert.deepEqual(["a", "b"].map((name) => pool.add(name).getIp()), ["172.16.0.5", "172.16.0.6"]);
  assert.throws(() => pool.add("c"), { code: "LIMIT_EXCEEDED" });
  assert.throws(() => pool.add("a"), usage(/already/));
  assert.throws(() => pool.get("c"), { code: "HOST_NOT_FOUND" });
});

Deno.test("a network gives each of its hosts' addresses once", () => {
  const octet = fc.integer({ min: 0, max: 255 });
  const blocks = fc.tuple(fc.integer({ min: 128, max: 223 }), octet, octet, octet, fc.integer({ min: 22, max: 30 }));
  const holds = ([a, b, c, d, prefix]) => {
    const written = `${a}.${b}.${c}.${d}/${prefix}`;
    const ends = [ipaddr.IPv4.networkAddressFromCIDR(written), ipaddr.IPv4.broadcastAddressFromCIDR(written)].map(
      String,
    );
    const subnet = new Subnet(`${ends[0]}/${prefix}`);
    const all = subnet.free(2 ** (32 - prefix) - 2, []);
    assert.equal(new Set([...all, ...ends]).size, 2 ** (32 - prefix));
    assert.ok(all.every((address) => ipaddr.parse(address).match(ipaddr.parseCIDR(written))));
    assert.deepEqual(subnet.free(1, all.slice(0, -1)), all.slice(-1));
    assert.throws(() => subnet.free(1, all), { code: "LIMIT_EXCEEDED" });
  };
  fc.assert(fc.property(blocks, holds), { seed: 1, numRuns: 50 });
});
