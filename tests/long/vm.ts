/** `deno task test:vm`. Its name keeps it out of `deno task test`. */
import assert from "node:assert/strict";
import { builtImage } from "../../scripts/lab/vm/built_image.ts";
import { DEBIAN_GUEST } from "../../scripts/lab/vm/debian_guest.ts";
import { tinyGuest } from "../../scripts/lab/vm/tiny_guest.ts";
import { withMachine } from "../../src/vm/mod.ts";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { generateKey } from "../support/keys.ts";
import { removedAtEnd } from "../support/vm.ts";
import { statuses, type UpdateJson } from "../updates/updating.ts";

/** Without KVM, on a busy machine. */
const SLOW_MS = 900_000;
const BOOT_ID = "cat /proc/sys/kernel/random/boot_id";
const PAIR = ["elm", "oak"];

/** Installs version 1 of a package, and offers version 2, which asks for a reboot, in a repository on the guest. */
const OFFER_UPGRADE = `set -e
mkdir -p /srv/apt /tmp/package/DEBIAN; cd /srv/apt
build() {
  printf 'Package: hello-astu\\nVersion: %s\\nArchitecture: all\\nMaintainer: lab\\nDescription: a test\\n' $1 >Packages
  cp Packages /tmp/package/DEBIAN/control
  dpkg-deb -Znone --build /tmp/package hello.deb
}
build 1
dpkg -i hello.deb
printf '#!/bin/sh\\ncat /proc/self/cgroup >/var/lib/hello-cgroup\\n: >/run/reboot-required\\n' >/tmp/package/DEBIAN/postinst
chmod 755 /tmp/package/DEBIAN/postinst
build 2
printf 'Filename: hello.deb\\nSize: %s\\nSHA256: %.64s\\n' $(wc -c <hello.deb) "$(sha256sum hello.deb)" >>Packages
echo 'deb [trusted=yes] file:/srv/apt ./' >/etc/apt/sources.list`;

async function succeed(box: Sandbox, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await box.astuWith({ timeoutMs: SLOW_MS }, ...args);
  assert.equal(code, 0, `astu ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

/** What each of the pair prints. */
async function ask(box: Sandbox, script: string): Promise<string[]> {
  const targets = PAIR.flatMap((name) => ["-T", `vm:${name}`]);
  await succeed(box, "run", ...targets, "--confirm=2", "--timeout=5m", "--connect-timeout=1m", "--show=output", script);
  return (await box.tasks()).map(({ stdout }) => stdout!.trim());
}

/** Asserts that each has its own name, keys, address and time, and reaches the other. Gives what must not change. */
async function checkIdentities(box: Sandbox): Promise<string[][]> {
  assert.deepEqual(await ask(box, "hostname"), PAIR);
  const { data } = await box.json<{ machines: { address: string }[] }>("vm", "list");
  const addresses = data.machines.map(({ address }) => address);
  assert.deepEqual(await ask(box, "ip -4 -o address | grep -oE '192.168.221.[0-9]+' | head -n 1"), addresses);
  const pinged = await ask(box, "ping -c1 -w30 $([ $(hostname) = oak ] && echo elm || echo oak)");
  assert.deepEqual(pinged.map((text) => /bytes from .*?([\d.]{7,})/.exec(text)?.[1]), addresses.toReversed());

  const before = Date.now() / 1000;
  for (const time of (await ask(box, "date +%s")).map(Number)) {
    // A clone's clock would be behind by its template's age, or by the wait for a snapshot's restore.
    assert.ok(before - 5 < time && time < Date.now() / 1000 + 5, `the guest's clock is off by ${time - before} s`);
  }
  const own = [addresses];
  for (const files of ["/etc/ssh/ssh_host_*_key", "/root/.ssh/authorized_keys", "/etc/machine-id"]) {
    own.push(await ask(box, `sha256sum ${files}`));
  }
  for (const [elms, oaks] of own) {
    assert.deepEqual(elms.split("\n").filter((line) => oaks.split("\n").includes(line)), []);
  }
  return own;
}

Deno.test("cloud-init sets up a cold boot of Debian, and grows its disk", async () => {
  await using box = await sandbox();
  const config = {
    name: "ash",
    dataDir: box.dataDir,
    isolated: true,
    // So that DHCP has to pass the gate.
    hostPorts: [9],
    warm: false,
    diskMb: 5000,
    sshTimeoutMs: SLOW_MS,
  };
  await withMachine(builtImage(DEBIAN_GUEST), config, async (machine) => {
    const said = async (command: string) => (await machine.exec(command)).stdout.trim();
    assert.equal(await said("systemctl is-system-running --wait"), "running", await said("systemctl --failed"));
    const { v1: result } = JSON.parse(await machine.readTextFile("/var/lib/cloud/data/result.json"));
    assert.match(result.datasource, /^DataSourceNoCloud/);
    assert.deepEqual(result.errors, []);
    assert.equal(await said("hostname"), "ash");
    const id = await said("cat /etc/machine-id");
    assert.ok((await machine.readTextFile("/var/lib/cloud/instance/user-data.txt")).includes(id));
    const logged = "logger -t probe hello; journalctl --sync; journalctl -t probe -o json";
    assert.equal(JSON.parse(await said(logged))._MACHINE_ID, id);
    const sizeMb = Number(await said("df -BM --output=size / | tr -dc 0-9"));
    assert.ok(sizeMb > 4500, `the root file system has ${sizeMb} MB`);
  });
});

Deno.test("clones of one Debian boot are machines of their own, and an update is rehearsed on one", async (t) => {
  await using box = await sandbox();
  await using _machines = removedAtEnd(box);
  const { source, digest } = builtImage(DEBIAN_GUEST);
  await succeed(box, "vm", "up", ...PAIR, "--image", source, "--digest", digest, "--isolated", "--ssh-timeout=15m");
  const [savedBoot, oaksBoot] = await ask(box, BOOT_ID);
  assert.equal(oaksBoot, savedBoot, "they were booted, and not cloned");
  const identities = await checkIdentities(box);
  const versions = () => ask(box, "dpkg-query -W -f '${Version}' hello-astu");
  await ask(box, OFFER_UPGRADE);
  await succeed(box, "vm", "snapshot", "oak");

  await t.step("the upgrade runs as a systemd unit, and the machine really reboots", async () => {
    const run = ["updates", "run", "-T", "vm:oak", "--execute", "--reboot", "--confirm=1", "--json"];
    const report: { success: boolean; data: UpdateJson } = JSON.parse(await succeed(box, ...run));
    assert.deepEqual(statuses(report), ["ok ok ok ok ok"]);
    assert.partialDeepStrictEqual(report.data.hosts[0].reboot, { required: false, rebooted: true });
    assert.deepEqual(await versions(), ["1", "2"]);
    assert.deepEqual((await ask(box, BOOT_ID)).map((id) => id === savedBoot), [true, false]);
    const [, cgroup] = await ask(box, "cat /var/lib/hello-cgroup || :");
    assert.match(cgroup, /\/system\.slice\/astu-update-[\da-f-]{36}\.service$/);
    assert.deepEqual(await ask(box, "systemctl is-system-running --wait"), ["running", "running"]);
  });

  await t.step("after the reboot, each is who it was", async () => {
    assert.deepEqual(await checkIdentities(box), identities);
  });

  await t.step("a restore undoes the upgrade and the reboot", async () => {
    await succeed(box, "vm", "restore", "oak");
    assert.deepEqual(await versions(), ["1", "1"]);
    assert.deepEqual(await ask(box, BOOT_ID), [savedBoot, savedBoot]);
    assert.deepEqual(await checkIdentities(box), identities);
  });
});

Deno.test("a detached command outlives its log-in under systemd, or is refused", async (t) => {
  await using box = await sandbox();
  await using _machines = removedAtEnd(box);
  const { source, digest } = builtImage(DEBIAN_GUEST);
  await succeed(box, "vm", "up", "oak", "--image", source, "--digest", digest, "--isolated", "--ssh-timeout=15m");
  // A vm: target always logs in as root.
  const [{ ssh_port: port }] = (await box.json<{ machines: { ssh_port: number }[] }>("vm", "list")).data.machines;
  const key = await generateKey(`${box.dir}/key`);
  const once = ["--confirm=1", "--connect-timeout=1m"];
  const run = ["run", "-T", `127.0.0.1:${port}`, "-i", `${box.dir}/key`, "--host-keys=accept-new", ...once];
  const asRoot = (script: string) => succeed(box, "run", "-T", "vm:oak", ...once, script);
  await asRoot(`set -e
    echo '${key}' >>.ssh/authorized_keys
    for user in plain stays; do useradd -m -p '*' $user; cp -r .ssh /home/$user; chown -R $user /home/$user; done
    echo 'plain ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/plain
    loginctl enable-linger stays`);

  /** The command ends only once logind has closed the session that started it. */
  const survives = async (cgroup: RegExp, ...flags: string[]) => {
    const open = "loginctl show-session $SESSION -p State | grep -qE 'active|online'";
    const loggedOut = `SESSION=$(cat /proc/self/sessionid); while ${open}; do sleep 1; done; sleep 3`;
    await succeed(box, ...run, "--detach", ...flags, `${loggedOut}; echo $SESSION; cat /proc/self/cgroup`);
    await succeed(box, "wait");
    assert.match((await box.tasks())[0].stdout!, cgroup);
  };
  await t.step("by default, as any user", () => survives(/^(\d+)\n.*\/session-\1\.scope$/m, "--user=plain"));

  await asRoot(`printf 'KillUserProcesses=yes\\nKillExcludeUsers=nobody\\n' >>/etc/systemd/logind.conf
    systemctl restart systemd-logind`);
  await t.step("where logind kills, as root", () => survives(/system\.slice\/run-/, "--user=root"));
  await t.step("under sudo", () => survives(/system\.slice\/run-/, "--user=plain", "--sudo"));
  await t.step("as a user that lingers", () => survives(/user@\d+\.service/, "--user=stays"));
  await t.step("under sudo to that user", () => survives(/user@\d+\.service/, "--user=plain", "--sudo-user=stays"));
  await t.step("any other user is refused, and rightly", async () => {
    const { stderr } = await box.astuWith({ timeoutMs: SLOW_MS }, ...run, "--user=plain", "--detach", "touch ran");
    assert.match(stderr, /loginctl enable-linger/);
    assert.partialDeepStrictEqual(await box.tasks(), [{ status: "failed", sent: false }]);
    await succeed(box, ...run, "--user=plain", "setsid sleep 999 >/dev/null 2>&1 & sleep 1");
    await asRoot("for try in $(seq 30); do pgrep -u plain -x sleep || exit 0; sleep 1; done; exit 1");
    await asRoot('cd /home/plain && [ ! -e ran ] && [ -z "$(ls .local/state/astu/jobs)" ]');
  });
});

Deno.test("an arm64 guest boots by UEFI, and its clones ping each other", async () => {
  await using box = await sandbox();
  await using _machines = removedAtEnd(box);
  const { source, digest } = builtImage(tinyGuest("arm64"));
  const image = ["--image", source, "--digest", digest, "--arch=arm64"];
  await succeed(box, "vm", "up", ...PAIR, ...image, "--isolated", "--memory=256M");
  assert.deepEqual(await ask(box, "uname -m; ls -d /sys/firmware/efi"), PAIR.map(() => "aarch64\n/sys/firmware/efi"));
  // Linux makes the boot ID when it is first read, which here is after the cloning. This line has a time in microseconds.
  const [elms, oaks] = await ask(box, "dmesg | grep 'Run /init'");
  assert.equal(oaks, elms, "they were booted, and not cloned");
  await checkIdentities(box);
});
