import assert from "node:assert/strict";
import { type DebianFleet, startDebianFleet, testOnDebian } from "./debian_fleet.ts";
import { TESTER_PASSWORD } from "./fleet.ts";
import { until } from "./wait.ts";

function ssh(fleet: DebianFleet, user: string, script: string, stdin?: string) {
  return fleet.exec(["ssh", "-F", fleet.sshConfig, `${user}@${fleet.hosts[0].address}`, script], { stdin });
}

testOnDebian("a Debian host upgrades from the mirror through sudo, and its neighbour stays as it was", async () => {
  await using fleet = await startDebianFleet(["oak", "elm"]);
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0", security: true });
  const upgrade = await ssh(fleet, "ops", "sudo -n sh -c 'apt-get update && apt-get -s upgrade && apt-get -y upgrade'");
  assert.equal(upgrade.code, 0, upgrade.stderr);
  assert.match(upgrade.stdout, /^Inst hello-astu \[1\.0\] \(2\.0 .*stable-security/m);
  const versions = fleet.hosts.map((host) => Deno.readTextFileSync(`${host.root}/usr/share/hello-astu/version`));
  assert.deepEqual(versions, ["2.0\n", "1.0\n"]);

  assert.equal((await ssh(fleet, "careful", "sudo -n true")).code, 1);
  assert.equal((await ssh(fleet, "careful", "sudo -S id -u", `${TESTER_PASSWORD}\n`)).stdout, "0\n");

  const refresh = async () => (await fleet.hosts[1].sh("apt-get update --error-on=any")).code;
  await fleet.mirror.stop();
  assert.equal(await refresh(), 100);
  fleet.mirror.start();
  assert.equal(await refresh(), 0);
});

testOnDebian("a Debian host loses its connections, reboots alone, and lacks the power to do more", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  const cut = ssh(fleet, "ops", "touch /tmp/began; exec sleep 600");
  await until(async () => (await oak.sh("test -e /tmp/began")).code === 0);
  oak.cutConnections();
  assert.equal((await cut).code, 255);
  assert.equal((await oak.sh("pgrep -u ops sleep")).code, 0);

  const bootId = async () => (await ssh(fleet, "root", "cat /proc/sys/kernel/random/boot_id")).stdout;
  const before = await bootId();
  assert.notEqual((await ssh(fleet, "ops", "/sbin/reboot")).code, 0);
  await ssh(fleet, "root", "touch /run/reboot-required; shutdown -r now");
  await until(async () => ![before, ""].includes(await bootId()));
  assert.equal((await oak.sh("ls /tmp/began /run/reboot-required; pgrep -u ops sleep")).stdout, "/tmp/began\n");

  const status = (await ssh(fleet, "root", "cat /proc/self/status /proc/mounts")).stdout;
  const [SYS_ADMIN, SYS_BOOT] = [1n << 21n, 1n << 22n];
  assert.equal(BigInt(`0x${/CapBnd:\s(\w+)/.exec(status)?.[1]}`) & (SYS_ADMIN | SYS_BOOT), 0n);
  assert.match(status, /^proc \/proc proc ro,/m);
});
