import assert from "node:assert/strict";
import { type DebianFleet, startDebianFleet, testOnDebian } from "../support/debian_fleet.ts";
import { until } from "../support/wait.ts";
import { auditLines, stateOf, statuses, updates, writeInventory } from "./updating.ts";

const RUN = ["run", "--execute", "--approve"];
/** It talks once it is let go, so a closed pipe would end it. */
const SLOW = "echo x >>/tmp/starts; until [ -e /tmp/go ]; do sleep 0.1; done; echo going on";

async function midApply({ hosts: [host] }: DebianFleet): Promise<void> {
  await until(async () => (await host.sh("test -e /tmp/starts")).code === 0);
}

testOnDebian("dpkg outlives a cut connection, and the next run waits for it", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  writeInventory(fleet);
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0", postinst: SLOW });
  const first = updates(fleet, ...RUN, "--confirm=1");
  await midApply(fleet);
  oak.cutConnections();
  const cut = await first;
  assert.deepEqual([cut.code, cut.data.hosts[0].status, ...statuses(cut)], [3, "lost", "ok ok lost skipped"]);
  const [during] = (await updates(fleet, "dry-run")).data.hosts;
  assert.deepEqual([during.earlier_applies[0].status, during.reboot.required], ["running", null]);
  assert.match((await fleet.astu("updates", "dry-run")).stdout, /Reboot state unknown.*: oak\n(?!No host)/);

  const second = updates(fleet, ...RUN, "--confirm=1");
  await until(async () => (await fleet.tasks())[0].status === "running");
  // Only the script that follows an apply's log sleeps for this long.
  await until(async () => (await oak.sh("grep -qaP '^sleep\\x00(0\\.2|1)\\x00' /proc/[0-9]*/cmdline")).code === 0);
  assert.equal((await oak.sh("ls /var/lib/astu/updates/*/begun | wc -l; touch /tmp/go")).stdout, "1\n");
  const { code, data } = await second;
  assert.equal(code, 0);
  assert.partialDeepStrictEqual(data.hosts[0].earlier_applies, [{ status: "ok", exit_status: 0 }]);
  assert.equal(await stateOf(oak), "installed 2.0");
  assert.equal((await oak.sh("cat /tmp/starts")).stdout, "x\n");
});

for (const signal of ["SIGKILL", "SIGTERM"] as const) {
  testOnDebian(`dpkg outlives ${signal} to astu, and how it ended outlives a reboot`, async () => {
    await using fleet = await startDebianFleet(["oak"]);
    const [oak] = fleet.hosts;
    writeInventory(fleet, { oak: { ssh_user: signal === "SIGKILL" ? "ops" : "root" } });
    await fleet.mirror.publish({ name: "hello-astu", version: "2.0", postinst: `${SLOW}; [ -e /tmp/mended ]` });
    const astu = fleet.spawn("updates", ...RUN, "--confirm=1");
    await astu.stdin.close();
    await midApply(fleet);
    astu.kill(signal);
    await astu.output();
    assert.ok(auditLines(fleet).some(({ action }) => action === "update_apply_started"));
    await oak.sh("touch /tmp/go");
    await until(async () => (await oak.sh("cat /var/lib/astu/updates/*/status")).stdout === "100\n");
    await oak.sh("touch /tmp/mended; reboot");
    await until(() => oak.boots === 2);
    assert.match((await oak.sh("cat /var/lib/astu/updates/*/log")).stdout, /going on/);

    const next = await updates(fleet, ...RUN, "--confirm=1");
    assert.deepEqual([next.code, ...statuses(next)], [0, "ok ok ok ok"]);
    assert.partialDeepStrictEqual(next.data.hosts[0].earlier_applies, [{ status: "failed", exit_status: 100 }]);
    assert.equal(await stateOf(oak), "installed 2.0");
  });
}

testOnDebian("an upgrade that the host's own crash cut short is finished by the next run", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  writeInventory(fleet);
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0", postinst: SLOW });
  const first = updates(fleet, ...RUN, "--confirm=1");
  await midApply(fleet);
  await oak.sh("reboot");
  assert.equal((await first).code, 3);
  await until(() => oak.boots === 2);
  await oak.sh("touch /tmp/go");
  const next = await updates(fleet, ...RUN, "--confirm=1");
  assert.deepEqual([next.code, next.data.hosts[0].earlier_applies[0].status], [0, "interrupted"]);
  assert.match((await fleet.tasks())[0].stderr!, /dpkg was interrupted/);
  assert.equal(await stateOf(oak), "installed 2.0");
});

testOnDebian("an apply that 0.1.0 left open is waited for, and the newest 20 are kept", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  writeInventory(fleet, { oak: { ssh_user: "root" } });
  const postinst = "env >/tmp/env; cat /proc/[0-9]*/cmdline >/tmp/processes; seq 300000";
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0", postinst });
  const id = "00000000-0000-7000-8000-0000000000";
  await oak.sh(`echo 'export ftp_proxy=ftp://me:hunter2@127.0.0.1:9 STRAY=1' >/root/.bashrc
    mkdir -p /var/lib/astu/updates; cd /var/lib/astu/updates
    for n in $(seq 10 32); do mkdir -p ${id}$n/taken; echo 1 >${id}$n/pid; : >${id}$n/apply.sh; : >${id}$n/log; done
    touch ${id}31.open ${id}32.open; cd ${id}32
    echo 'echo $$ >pid; ${SLOW}; echo 100 >status' >apply.sh
    setsid sh "$PWD/apply.sh" >log 2>&1 &`);
  await midApply(fleet);
  const earlier = ({ data }) => data.hosts[0].earlier_applies.map(({ status }) => status);
  assert.deepEqual(earlier(await updates(fleet, "dry-run")), ["interrupted", "running"]);
  const run = updates(fleet, ...RUN, "--confirm=1");
  await until(async () => (await oak.sh(`test -L /var/lib/astu/updates/${id}32/stderr.0`)).code === 0);
  await oak.sh("touch /tmp/go");
  assert.deepEqual([(await run).code, earlier(await run)], [0, ["interrupted", "failed"]]);
  assert.match((await fleet.tasks())[0].stderr!, /^going on\n.*\n300000\n/s);

  const kept = (await oak.sh("cd /var/lib/astu/updates; ls -d *-*; cat */log | grep -cx '[0-9]*'")).stdout.split("\n");
  assert.deepEqual([kept[0], kept[20]], [`${id}14`, "300000"]);
  assert.equal((await oak.sh("grep -rlE 'hunter2|STRAY' /tmp /var/lib/astu")).stdout, "/tmp/env\n");
  assert.equal((await oak.sh("grep -c STRAY /tmp/env")).stdout, "0\n");
});

testOnDebian("--reboot takes only hosts that need it and allow it, and waits for each", async () => {
  await using fleet = await startDebianFleet(["oak", "elm", "ash"]);
  const [oak, elm, ash] = fleet.hosts;
  const update = { allow_reboot: true };
  writeInventory(fleet, { oak: { update }, ash: { update } });
  const postinst =
    "[ $(cat /etc/hostname) = ash ] || { : >/run/reboot-required; echo libc6 >/run/reboot-required.pkgs; }";
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0", postinst });
  const run = await updates(fleet, ...RUN, "--confirm=3", "--reboot");
  assert.deepEqual([run.code, ...statuses(run)], [0, "ok ok ok ok ok", "ok ok ok ok skipped", "ok ok ok ok skipped"]);
  assert.deepEqual(fleet.hosts.map(({ boots }) => boots), [2, 1, 1]);
  assert.deepEqual(run.data.reboot_required, ["elm"]);
  assert.deepEqual(run.data.hosts[0].reboot, { allowed: true, required: false, rebooted: true, reasons: ["libc6"] });

  // One host answers with its old boot ID, and another has only a new kernel to show its need.
  await oak.sh("echo '#!/bin/sh' >/usr/sbin/reboot; touch /run/reboot-required");
  await ash.sh("mkdir -p /boot; touch /boot/vmlinuz-9.9");
  const flags = ["--reboot", "--reboot-timeout=1s", "--resume-from=update_check_reboot_required"];
  const stuck = await updates(fleet, ...RUN, "--confirm=3", ...flags);
  assert.deepEqual(stuck.data.hosts.map(({ steps }) => steps[4].status), ["failed", "skipped", "blocked"]);
  assert.equal(stuck.code, 3);
  assert.equal(stuck.data.hosts[0].next_resumes_from, null, "the next run must upgrade it");
  assert.deepEqual(stuck.data.hosts[2].reboot.reasons, ["vmlinuz-9.9"]);
  assert.deepEqual([elm.boots, ash.boots], [1, 1]);
});
