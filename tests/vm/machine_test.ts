import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { namesIn } from "../../src/vm/home.ts";
import { createMachine, withMachine } from "../../src/vm/mod.ts";
import { sandbox } from "../support/astu.ts";
import { startOutside } from "../support/outside.ts";
import { testOnVm, tinyImage } from "../support/vm.ts";
import { until } from "../support/wait.ts";
import { BOOT_ID, configIn, leftIn, said } from "./rig.ts";

testOnVm("a machine that boots cold", async (t) => {
  await using box = await sandbox();
  // Longer than a socket's address, with what QEMU's options and a shell would read as syntax.
  const dataDir = join(box.dataDir, `it's a, b=c $d %h ${"é".repeat(60)}`);
  const serve = (hostname) => Deno.serve({ hostname, port: 0, onListen() {} }, () => new Response("host"));
  await using named = serve("127.0.0.1");
  const reach = { isolated: false, hostPorts: [named.addr.port] };
  const config = {
    ...configIn({ dataDir }),
    ...reach,
    name: "solo",
    warm: false,
    clear: false,
    cores: 1,
    diskMb: 3000,
  };
  await using machine = createMachine(tinyImage(), config);
  await assert.rejects(machine.exec("true"), { code: "VM_NOT_RUNNING" });
  assert.equal(existsSync(box.dataDir), false);
  await Promise.all([machine.init(), machine.spawn()]);

  await t.step("runs commands as root, on the hardware that was asked for", async () => {
    assert.equal(machine.isRunning(), true);
    assert.equal(await said(machine, "id -u; hostname; nproc; cat /sys/block/vda/size"), `0\nsolo\n1\n${3000 * 2048}`);
    assert.match(await said(machine, "ip address"), new RegExp(`inet ${machine.getIp()}/`));
    assert.deepEqual(await machine.exec("cat; echo no >&2; exit 7", { stdin: "in" }), {
      ...{ success: false, code: 7, signal: null },
      ...{ stdout: "in", stderr: "no\n" },
    });
  });

  await t.step("runs more commands at once than sshd allows a connection", async () => {
    const numbers = Array.from({ length: 12 }, (_, n) => `${n}`);
    const started = new Set();
    // A command's input is asked for once it runs.
    async function* onceAllRun(n) {
      started.add(n);
      await until(() => started.size === numbers.length, { timeoutMs: 120_000 });
      yield new TextEncoder().encode(n);
    }
    const results = await Promise.all(numbers.map((n) => machine.exec("cat", { stdin: onceAllRun(n) })));
    assert.deepEqual(results.map(({ stdout }) => stdout), numbers);
  });

  await t.step("reaches the outside and the port that was named, and no other of this machine", async () => {
    await using outside = await startOutside(1);
    await using other = serve("0.0.0.0");
    const get = (...places) => said(machine, places.map((at) => `wget -qO- http://${at}/ 2>&1; echo`).join(";"));
    assert.equal(await get(outside.server, `10.0.2.2:${named.addr.port}`), "outside\nhost");
    const aliases = ["10.0.2.2", "10.0.2.3", outside.ownAddress];
    const answers = await get(...aliases.map((address) => `${address}:${other.addr.port}`));
    assert.equal(answers.match(/Connection refused/g)?.length, aliases.length, answers);
  });

  await t.step("gets another gate when its own is killed", async () => {
    const isGate = (pid) => /^[^\0]*deno\0.*gate\.js/s.test(Deno.readTextFileSync(`/proc/${pid}/cmdline`));
    Deno.kill(Number(leftIn({ dataDir }).find(isGate)), "SIGKILL");
    const { stdout } = await machine.exec(`wget -qO- http://10.0.2.2:${named.addr.port}`, {
      signal: AbortSignal.timeout(60_000),
    });
    assert.equal(stdout, "host");
  });

  await t.step("has Deno's file calls", async () => {
    const [dir, bytes] = ["/srv/a b/$(c)", randomBytes(100_000)];
    await assert.rejects(machine.mkdir(dir));
    await machine.mkdir(dir, { recursive: true });
    await machine.writeFile(`${dir}/x`, bytes);
    await machine.writeTextFile(`${dir}/é`, "né");
    await machine.chmod(`${dir}/x`, 0o640);
    await machine.link(`${dir}/x`, `${dir}/hard`);
    await machine.rename(`${dir}/é`, `${dir}/text`);
    await said(machine, "ln -s gone /srv/broken");
    await machine.copy(dir, "/srv/-copy");
    await machine.copy(`${dir}/text`, "/srv/-copy/again");
    assert.deepEqual(await machine.readFile("/srv/-copy/hard"), new Uint8Array(bytes));
    assert.equal(await machine.readTextFile("/srv/-copy/again"), "né");
    assert.partialDeepStrictEqual(await machine.stat(`${dir}/hard`), { isFile: true, size: 100_000, mode: 0o100640 });
    const names = (await Array.fromAsync(machine.readDir("/srv/-copy"))).map(({ name }) => name);
    assert.deepEqual(names.sort(), ["again", "hard", "text", "x"]);
    assert.equal(await machine.readLink("/srv/broken"), "gone");
    await assert.rejects(machine.remove(dir));
    await machine.remove(dir, { recursive: true });
    const paths = [dir, "/srv/broken", "/srv/-copy/x/under", "/srv/-copy"];
    assert.deepEqual(await Promise.all(paths.map((path) => machine.exists(path))), [false, false, false, true]);
    await assert.rejects(machine.readFile("/nope"), { code: "FILE_NOT_FOUND" });
    await assert.rejects(machine.copy("/nope", "/x"), { code: "FILE_NOT_FOUND" });
    await assert.rejects(machine.copy("/srv/-copy", "/nope/x"), { code: "COMMAND_FAILED" });
  });

  await t.step("takes and gives folders, and never writes through a link", async () => {
    Deno.chmodSync(box.write("in/sub é/run", "#!/bin/sh\necho ran\n"), 0o755);
    Deno.mkdirSync(join(box.dir, "in/empty"));
    const outside = box.write("outside", "mine");
    Deno.symlinkSync(outside, join(box.dir, "in/link"));
    for (const _ of [1, 2]) await machine.upload(join(box.dir, "in"), "/opt/new/tree");
    assert.equal(await said(machine, "'/opt/new/tree/sub é/run'"), "ran");
    await machine.download("/opt/new/tree", join(box.dir, "out/tree"));
    assert.equal((await box.exec(["diff", "-r", "--no-dereference", "in", "out/tree"])).code, 0);
    assert.equal((await box.exec(["./out/tree/sub é/run"])).stdout, "ran\n");

    await said(machine, "cd /opt/new/tree && rm link && echo theirs >link && chmod 4755 link");
    await machine.download("/opt/new/tree", join(box.dir, "out/tree"));
    assert.equal(Deno.readTextFileSync(outside), "mine");
    assert.equal(Deno.statSync(join(box.dir, "out/tree/link")).mode & 0o7000, 0);
    await machine.upload(outside, "one");
    await machine.download("/root/one", join(box.dir, "back"));
    assert.equal(Deno.readTextFileSync(join(box.dir, "back")), "mine");
    await assert.rejects(machine.upload(join(box.dir, "nope"), "/x"), { code: "FILE_NOT_FOUND" });
    await assert.rejects(machine.upload(outside, "/root"), /is a folder/);
    await assert.rejects(machine.download("/dev/zero", join(box.dir, "zero")), /not a file/);
  });

  await t.step("keeps its disk over a shutdown, and without clear after its end", async () => {
    const bootId = await said(machine, BOOT_ID);
    await machine.writeTextFile("/root/unsynced", "kept");
    await machine.shutdown();
    assert.equal(machine.isRunning(), false);
    await assert.rejects(machine.stat("/"), { code: "VM_NOT_RUNNING" });
    await assert.rejects(machine.snapshot(), { code: "VM_NOT_RUNNING" });
    await machine.spawn();
    assert.equal(await machine.readTextFile("/root/unsynced"), "kept");
    assert.notEqual(await said(machine, BOOT_ID), bootId);

    const cut = assert.rejects(machine.exec("sleep 600"));
    await machine[Symbol.asyncDispose]();
    await cut;
    await assert.rejects(machine.spawn(), { code: "CANCELED" });
    assert.equal((await box.exec(["qemu-img", "check", "disk.qcow2"], { cwd: machine.folder })).code, 0);
    await until(() => leftIn({ dataDir }).length === 0);
  });
});

testOnVm("a machine whose saved boot no longer loads boots instead, and a throw leaves nothing", async () => {
  await using box = await sandbox();
  const images = join(box.dataDir, "vm/images");
  const first = await withMachine(tinyImage(), configIn(box), (machine) => said(machine, BOOT_ID));
  const image = join(images, namesIn(images)[0]);
  const templates = () => namesIn(image).filter((name) => /^warm-\w+$/.test(name));
  Deno.truncateSync(join(image, templates()[0], "state"), 1000);

  const thrown = new Error("the test's own");
  const using = withMachine({ ...tinyImage(), clear: true }, configIn(box), async (machine) => {
    assert.notEqual(await said(machine, BOOT_ID), first);
    assert.deepEqual(templates(), []);
    assert.notDeepEqual(leftIn(box), []);
    throw thrown;
  });
  await assert.rejects(using, (error) => error === thrown);
  assert.deepEqual([namesIn(images), namesIn(join(box.dataDir, "vm/work"))], [[], []]);
  await until(() => leftIn(box).length === 0);
});
