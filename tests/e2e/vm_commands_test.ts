import assert from "node:assert/strict";
import { existsSync, globSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { signalGroup } from "../../scripts/process.ts";
import { Astu } from "../../src/mod.ts";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { ImageMirror } from "../support/image_mirror.ts";
import { succeed } from "../support/package.ts";
import { openTerminal } from "../support/terminal.ts";
import { removedAtEnd, testOnVm, tinyImage } from "../support/vm.ts";
import { until } from "../support/wait.ts";

type Machines = { machines: Record<string, unknown>[] };

const SMALL = ["--memory=256M", "--cores=1", "--isolated", "--accelerator=tcg"];

/** The command lines of the processes that use the sandbox's machines. */
function processesOf({ dataDir }: Sandbox): string[] {
  return readdirSync("/proc").filter((name) => /^\d+$/.test(name)).flatMap((pid) => {
    try {
      const words = `${Deno.readTextFileSync(`/proc/${pid}/cmdline`)} ${Deno.readLinkSync(`/proc/${pid}/cwd`)}`;
      return words.includes(`${dataDir}/vm`) ? [words] : [];
    } catch {
      return [];
    }
  });
}

async function assertNothingLeft(box: Sandbox): Promise<void> {
  const inside = (folder: string) => existsSync(folder) ? readdirSync(folder) : [];
  const left =
    () => [...processesOf(box), ...["machines", "work"].flatMap((name) => inside(join(box.dataDir, "vm", name)))];
  await until(() => left().length === 0, { describe: () => `the end of ${left().join(", ")}` });
}

Deno.test("vm commands refuse bad names and values before they make anything", async () => {
  await using box = await sandbox();
  // Were one let through, its image would be missing, and not be downloaded.
  const up = ["up", "--image=./none.qcow2", `--digest=sha256:${"0".repeat(64)}`];
  const refusals: [RegExp, ...string[]][] = [
    [/needs a machine's name/, ...up],
    [/cannot be called "\.\.\/b"/, ...up, "a,../b"],
    [/limit of 253/, ...up, "n[1-99999999999]"],
    [/--memory: "512" is less than 128 MiB/, ...up, "a", "--memory=512"],
    [/--host-port: "0" is not/, ...up, "a", "--host-port=80,0"],
    [/would leave the network sandbox/, ...up, "a", "--allow-net=127.0.0.1"],
    [/either names or --all/, "down"],
    [/either names or --all/, "down", "a", "--all"],
    [/no machine called a\[1-2\]/, "restore", "vm:a[1-2]"],
    [/--name: a snapshot cannot be called/, "snapshot", "a", "--name=x y"],
  ];
  for (const [reason, ...args] of refusals) {
    const { code, stderr } = await box.astu("vm", ...args);
    assert.match(stderr, reason);
    assert.equal(code, 2);
  }
  assert.deepEqual(await box.json("vm", "down", "--all"), { success: true, data: { machines: [] } });
});

Deno.test("a machine that does not exist stays in a job, and fails there", async () => {
  await using box = await sandbox();
  const lookup = await box.astu("lookup", "--fold", "-T", "vm:web[1-4],vm:WEB1", "-x", "vm:web3", "-x", "web4");
  assert.partialDeepStrictEqual(lookup, { code: 3, stdout: "vm:web[1-2]\n" });
  const run = await box.astu("run", "-T", "vm:web1,local:", "--confirm=2", "true");
  assert.match(run.stderr, /not running +vm:web1 \(no such machine; will fail\)/);
  assert.equal(run.code, 3);
  const failed = { target: "vm:web1", name: "web1", sent: false, error_code: "HOST_NOT_FOUND" };
  assert.partialDeepStrictEqual(await box.tasks("-T", "vm:web1"), [failed]);

  const elsewhere = ["--data-dir", join(box.root, "elsewhere")];
  box.write("job.jsonl", (await box.astu("export")).stdout);
  assert.equal((await box.astu(...elsewhere, "import", "job.jsonl")).code, 0);
  assert.partialDeepStrictEqual(await box.tasks(...elsewhere, "-T", "web1"), [failed]);
  assert.match(
    (await box.astu(...elsewhere, "lookup", "-T", "job:last?status=failed")).stderr,
    /another data folder's/,
  );

  const plan = await box.json("updates", "plan", "-T", "vm:web1", "--reboot");
  assert.partialDeepStrictEqual(plan.data, {
    hosts: [{ host: "vm:web1", approval: "not_required", reboot: { allowed: true } }],
  });
});

testOnVm("machines last from up to down, and are targets like any other", async (t) => {
  await using fleet = await startFleet(1);
  await using _machines = removedAtEnd(fleet);
  const list = async () => (await fleet.json<Machines>("vm", "list")).data.machines;
  const said = async (targets: string, count: number, ...args: string[]) => {
    const run = await fleet.astu("run", "-T", targets, `--confirm=${count}`, "--timeout=2m", ...args);
    assert.equal(run.code, 0, run.stdout + run.stderr);
    return (await fleet.tasks()).map(({ stdout }) => stdout?.trim());
  };

  await using mirror = new ImageMirror();
  mirror.publish("debian:13", Deno.readFileSync(tinyImage().source));
  fleet.env.ASTU_VM_MIRROR = mirror.url;

  await using service = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => new Response("served"));
  const { port } = service.addr;

  const kind = [...SMALL, `--host-port=${port}`];

  const up = await fleet.json<Machines>("vm", "up", "web[1-2]", ...kind);
  assert.equal(up.error, undefined);
  const made = { outcome: "created", state: "running", image: "debian:13", memory_mb: 256, cores: 1, isolated: true };
  assert.partialDeepStrictEqual(up.data.machines, [{ name: "web1", ...made }, { name: "web2", ...made }]);

  await t.step("the port that was named is reached after up has ended, and stays while the machine runs", async () => {
    assert.deepEqual(up.data.machines[0].host_ports, [port]);
    assert.deepEqual(await said("vm:web1", 1, `wget -qO- http://10.0.2.2:${port}`), ["served"]);
    assert.match((await fleet.json("vm", "up", "web1", "--host-port=none")).error!.message, /is running, and its host/);
  });

  await t.step("the user's SSH settings have no say", async () => {
    const config = fleet.write("config", "Host *\n User nobody\n HostName one.test\n ProxyCommand touch proxied\n");
    const flags = ["-F", config, "-l", "tester", "-p", "1", "--transport=openssh", "--known-hosts=known"];
    const command = "echo {user}@{host} $(id -un)@$(hostname) $(ip -4 a | grep -c 'inet {ip}/')";
    assert.deepEqual(await said("vm:web[1-2]", 2, ...flags, "--host-keys=accept-new", command), [
      "root@web1 root@web1 1",
      "root@web2 root@web2 1",
    ]);
    assert.deepEqual(readdirSync(fleet.dir), ["config"]);
    const sandboxed = await fleet.json("--allow-net=127.0.0.1", "ping", "-T", "vm:web1", "--confirm=1");
    assert.match(sandboxed.error!.message, /from the network sandbox/);
  });

  await t.step("a machine and a host of one name are two targets, with worker threads too", async () => {
    const [machine, host] = await said("vm:web1,web1", 2, "--threads=1", "hostname");
    assert.deepEqual([machine, host], ["web1", Deno.hostname()]);
    assert.deepEqual(await said("job:last!web2", 2, "echo {host}"), ["web1", "web1"]);
  });

  await t.step("ping, push, pull, shell, projects and the library reach them", async () => {
    assert.equal((await fleet.astu("ping", "-T", "vm:web1", "--confirm=1")).code, 0);
    assert.match((await fleet.tasks())[0].stdout!, /^SSH-2\.0-OpenSSH/);
    fleet.write("note", "there and back\n");
    assert.equal((await fleet.astu("push", "-T", "vm:web1", "--confirm=1", "note", "/root/note")).code, 0);
    assert.equal((await fleet.astu("pull", "-T", "vm:web1", "--confirm=1", "/root/note", "back")).code, 0);
    assert.equal(Deno.readTextFileSync(join(fleet.dir, "back/web1/note")), "there and back\n");

    await using tty = await openTerminal(fleet, [...fleet.command, "shell", "vm:web2"]);
    await tty.waitFor(/#$/);
    await tty.type("exit $(hostname | tr -d a-z)\n");
    assert.equal(await tty.exitCode(), 2);

    fleet.write(".astu.yaml", 'hosts: ["vm:web2"]');
    const { data } = await fleet.json("project", "status", "--probe-timeout=0");
    assert.partialDeepStrictEqual(data, { aliases: [{ host: "vm:web2", up: true }] });

    await using astu = new Astu({ dataDir: fleet.dataDir, ssh: { configFile: "none" } });
    const job = await astu.run("hostname", { targets: "vm:web2" });
    assert.partialDeepStrictEqual([...job.tasks()], [{ stdout: "web2\n", target: { uri: "vm:web2" } }]);
  });

  await t.step("restore goes back, and one wrong name keeps every machine as it is", async () => {
    assert.equal((await fleet.astu("vm", "snapshot", "web1", "--name=noted")).code, 0);
    await said("vm:web1", 1, "echo spoilt > /root/note");
    const resumesFrom = async () =>
      (await fleet.json<{ hosts: { resumed_from: unknown }[] }>("updates", "plan", "-T", "vm:web1")).data.hosts[0]
        .resumed_from;
    await fleet.astu("updates", "run", "-T", "vm:web1", "--execute", "--confirm=1");
    assert.equal(await resumesFrom(), "update_refresh_package_index");
    assert.equal((await fleet.json("vm", "restore", "web[1-2]", "--name=noted")).error?.code, "SNAPSHOT_NOT_FOUND");
    assert.equal((await fleet.json("vm", "down", "web[1-3]")).error?.code, "HOST_NOT_FOUND");
    assert.deepEqual(await said("vm:web1", 1, "cat /root/note"), ["spoilt"]);
    const restore = await fleet.json<Machines>("vm", "restore", "web1", "--name=noted");
    assert.partialDeepStrictEqual(restore, { success: true, data: { machines: [{ outcome: "restored" }] } });
    assert.deepEqual(await said("vm:web1", 1, "cat /root/note"), ["there and back"]);
    assert.equal(await resumesFrom(), null);
  });

  await t.step("a snapshot that QEMU cannot write leaves the earlier one", async () => {
    const folder = join(fleet.dataDir, "vm/machines/web1");
    const pid = Deno.readTextFileSync(join(folder, "qemu.pid")).trim();
    const limitFiles = (size) => succeed(fleet, ["prlimit", `--pid=${pid}`, `--fsize=${size}:`]);
    await said("vm:web1", 1, "echo spoilt > /root/note; sync");
    await limitFiles(Deno.statSync(join(folder, "disk.qcow2")).size);
    assert.equal((await fleet.json("vm", "snapshot", "web[1-2]", "--name=noted")).error?.code, "CONFIRM_REQUIRED");
    assert.deepEqual((await list()).map(({ snapshots }) => snapshots), [["noted"], []]);
    const { error } = await fleet.json("vm", "snapshot", "web1", "--name=noted", "--force");
    await limitFiles("unlimited");
    assert.equal(error?.code, "VM_FAILED");
    assert.equal((await fleet.astu("vm", "restore", "web1", "--name=noted")).code, 0);
    assert.deepEqual(await said("vm:web1", 1, "cat /root/note"), ["there and back"]);
  });

  await t.step("a command that a restore cuts off fails, with no timeout to end it", async () => {
    const run = fleet.astu("run", "-T", "vm:web1", "--confirm=1", "--timeout=0", "touch /run/began; sleep 9999");
    await said("vm:web1", 1, "until [ -e /run/began ]; do sleep 1; done");
    assert.equal((await fleet.astu("vm", "restore", "web1", "--name=noted")).code, 0);
    assert.equal((await run).code, 3);
  });

  await t.step("a stopped machine is a failed task, which resume runs once it is up again", async () => {
    await fleet.astu(
      "run",
      "-T",
      "vm:web2",
      "--confirm=1",
      "sed -i /web1/d /etc/hosts; mkdir /etc/hosts.astu; poweroff",
    );
    await until(async () => (await list())[1].state === "stopped", { timeoutMs: 60_000 });
    const run = await fleet.astu("run", "-T", "vm:web[1-2]", "--confirm=2", "echo x >> count; cat count");
    assert.match(run.stderr, /not running +vm:web2 \(stopped; will fail\)/);
    assert.partialDeepStrictEqual(await fleet.tasks(), [{ exitcode: 0 }, { error_code: "VM_NOT_RUNNING" }]);
    assert.equal((await fleet.json("vm", "snapshot", "web[1-2]")).error?.code, "VM_NOT_RUNNING");
    // The first release's records have no host ports.
    const recordFile = join(fleet.dataDir, "vm/machines/web2/machine.json");
    const record = JSON.parse(Deno.readTextFileSync(recordFile));
    fleet.write(
      recordFile,
      JSON.stringify({ ...record, hardware: { ...record.hardware, hostPorts: undefined, isolated: false } }),
    );
    const again = await fleet.astu("vm", "up", "web[1-2]", "--accelerator=tcg", "--json");
    assert.deepEqual(JSON.parse(again.stdout).data.machines.map(({ outcome }) => outcome), ["running", "started"]);
    assert.match(again.stderr, /^warning: cannot update \/etc\/hosts on web2,/m);
    assert.equal((await fleet.astu("resume", "--include-unreached", "--confirm=1")).code, 0);
    assert.deepEqual(await said("vm:web[1-2]", 2, "cat count"), ["x", "x"]);
    assert.deepEqual(await said("vm:web[1-2]", 2, `wget -qO- http://10.0.2.2:${port} || echo no`), ["served", "no"]);
  });

  await t.step("a machine that shows another host key gets no command", async () => {
    // sshd reads its key anew for each connection.
    await fleet.astu("push", "-T", "vm:web2", "--confirm=1", fleet.keyFile, "/etc/ssh/ssh_host_ed25519_key");
    const { error } = await fleet.json("run", "-T", "vm:web2", "--confirm=1", "--host-keys=off", "true");
    assert.equal(error?.code, "SSH_HOST_KEY");
    const up = await fleet.json("vm", "up", "web2", "--ssh-timeout=2s");
    assert.match(up.error!.message, /^web2: SSH did not answer/);
  });

  await t.step("a damaged record fails its own machine's task", async () => {
    fleet.write(join(fleet.dataDir, "vm/machines/web2/machine.json"), "{");
    await fleet.astu("ping", "-T", "vm:web[1-2]", "--confirm=2");
    assert.partialDeepStrictEqual(await fleet.tasks(), [{ status: "complete" }, { error_code: "VM_FAILED" }]);
  });

  await t.step("a saved boot that does not load is dropped, with a warning, and the machine boots afresh", async () => {
    const saved = () => globSync(join(fleet.dataDir, "vm/images/*/warm-*/state"));
    assert.equal((await fleet.astu("vm", "up", "web3", "--ssh-timeout=1ms", ...kind)).code, 3);
    assert.equal(saved().length, 1);
    Deno.truncateSync(saved()[0], 100);
    const { code, stderr } = await fleet.astu("vm", "up", "web3", ...kind);
    assert.match(stderr, /^warning: web3 did not start from the saved boot, so it boots afresh: \S/m);
    assert.equal(code, 0);
    assert.deepEqual(await said("vm:web3", 1, "hostname"), ["web3"]);
    assert.deepEqual(saved(), []);
  });

  await t.step("down takes a name out of the others' hosts files, and asks before it takes all", async () => {
    const known = () => said("vm:web1", 1, "grep -o 'web[13]' /etc/hosts");
    assert.deepEqual(await known(), ["web1\nweb3"]);
    assert.equal((await fleet.astu("vm", "down", "web3")).code, 0);
    assert.equal((await fleet.json("vm", "down", "--all")).error?.code, "CONFIRM_REQUIRED");
    for (const [answer, code] of [["n", 2], ["y", 0]]) {
      assert.deepEqual(await known(), ["web1"]);
      await using tty = await openTerminal(fleet, [...fleet.command, "vm", "down", "--all"]);
      await tty.waitFor(/delete web\[1-2\].*\[y\/N\]/);
      await tty.type(`${answer}\n`);
      assert.equal(await tty.exitCode(), code);
    }
  });

  await assertNothingLeft(fleet);
});

testOnVm("an up that is interrupted or fails leaves nothing, and says why", async () => {
  await using box = await sandbox();
  await using _machines = removedAtEnd(box);
  const { source, digest } = tinyImage();
  const words = ["vm", "up", "a", "--cold", "--image", source, "--digest", digest, ...SMALL];
  for (const [signal, code] of [["SIGINT", 130], ["SIGKILL", 137]] as const) {
    const up = box.spawn(...words);
    await until(() => processesOf(box).some((line) => line.startsWith("qemu-system")));
    signalGroup(up.pid, signal);
    assert.equal((await up.output()).code, code);
    await assertNothingLeft(box);
  }

  const late = await box.astu(...words, "--ssh-timeout=200ms");
  assert.match(late.stderr, /^error: .*200ms/m);
  assert.doesNotMatch(late.stderr, /\\n/);
  assert.equal(late.code, 3);
  await assertNothingLeft(box);
});
