import assert from "node:assert/strict";
import { startDebianFleet, testOnDebian } from "../support/debian_fleet.ts";
import { TESTER_PASSWORD } from "../support/fleet.ts";
import { until } from "../support/wait.ts";
import { auditLines, auditPath, stateOf, statuses, updates, writeInventory } from "./updating.ts";

const RUN = ["run", "--execute", "--approve"];

testOnDebian("a package goes from 1.0 to 2.0 only once it is approved, and a changed config file is kept", async () => {
  await using fleet = await startDebianFleet(["web1", "web2"]);
  const [web1, web2] = fleet.hosts;
  writeInventory(fleet, { web1: { ssh_user: "root" }, web2: { ssh_user: undefined } });
  const config = `${fleet.home}/.ssh/config`;
  fleet.write(config, `User careful\n${Deno.readTextFileSync(config)}`);
  const password = `--password-file=${fleet.write("password", `${TESTER_PASSWORD}\n`)}`;
  const postinst = 'echo "$DEBIAN_FRONTEND $NEEDRESTART_MODE $(umask)" >/tmp/seen';
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0", conffile: "new\n", security: true, postinst });
  await web1.sh("echo mine >/etc/hello-astu.conf; rm /usr/bin/sudo");

  const dry = await fleet.astu("updates", "dry-run", "--approve", password);
  assert.equal(dry.code, 0, dry.stdout + dry.stderr);
  assert.match(dry.stdout, /\| hello-astu \| 1\.0 \| 2\.0 \| yes +\| web\[1-2\] \|/);
  const blocked = await updates(fleet, "run", "--execute", "--confirm=2", password);
  assert.deepEqual(statuses(blocked), ["ok ok blocked ok", "ok ok blocked ok"]);
  assert.partialDeepStrictEqual(blocked, { code: 3, data: { counts: { complete: 0, failed: 2 } } });
  assert.equal(await stateOf(web1), "installed 1.0");
  const resume = await fleet.astu("resume", "--include-unreached", "--confirm=2");
  assert.equal(resume.code, 2);
  assert.match(resume.stderr, /astu updates run/);

  const run = await updates(fleet, ...RUN, "--confirm=2", password);
  assert.deepEqual(statuses(run), ["ok ok ok ok", "ok ok ok ok"]);
  assert.equal(run.code, 0);
  assert.deepEqual([await stateOf(web1), await stateOf(web2)], ["installed 2.0", "installed 2.0"]);
  assert.equal((await web1.sh("cat /etc/hello-astu.conf /tmp/seen")).stdout, "mine\nnoninteractive l 0022\n");
  assert.equal((await web2.sh("cat /etc/hello-astu.conf")).stdout, "new\n");
  const freq = await fleet.json<{ stdout: { value: string; count: number }[] }>("freq", "stdout");
  assert.equal(freq.data.stdout[0].count, 2);
  assert.match(freq.data.stdout[0].value, /hello-astu 1\.0 -> 2\.0 \(security\)/);
  assert.match((await fleet.astu("trace")).stdout, /update_apply_upgrades/);

  const actions = [
    "update_refresh_package_index",
    "update_preview_upgrades",
    "update_apply_started",
    "update_apply_upgrades",
    "update_check_reboot_required",
  ];
  const audit = auditLines(fleet);
  assert.deepEqual(
    audit.slice(-10).map(({ host, action }) => `${host} ${action}`),
    ["web1", "web2"].flatMap((host) => actions.map((action) => `${host} ${action}`)),
    "one host ends before the next starts",
  );
  assert.partialDeepStrictEqual(audit.at(-2), { operator: fleet.env.USER, approval: "approved", exit_status: 0 });
  assert.partialDeepStrictEqual(audit[10], { status: "blocked", approval: "missing", exit_status: null });
  assert.equal(Deno.statSync(auditPath(fleet)).mode! & 0o777, 0o600);
  assert.equal((await fleet.exec(["grep", "-rF", TESTER_PASSWORD, fleet.dataDir])).code, 1);
  assert.equal((await fleet.astu("gc", "--before", "0s")).code, 0);
  assert.deepEqual(auditLines(fleet), audit);
});

testOnDebian("a failed install script is remembered until an apply succeeds", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  writeInventory(fleet);
  await fleet.mirror.publish({ name: "broken-astu", version: "2.0", postinst: "echo no good >&2; exit 7" });
  const failed = await updates(fleet, ...RUN, "--confirm=1");
  assert.deepEqual([failed.code, ...statuses(failed)], [1, "ok ok failed skipped"]);
  assert.match(failed.data.hosts[0].steps[2].detail!, /broken-astu.*exit status 7/);
  assert.match((await fleet.tasks())[0].stderr!, /no good/);

  const dry = await updates(fleet, "dry-run");
  assert.deepEqual([dry.code, ...statuses(dry)], [0, "ok ok skipped ok"]);
  assert.deepEqual(dry.data.hosts[0].earlier_applies, []);
  assert.match((await fleet.astu("updates", "plan")).stdout, /update_apply_upgrades failed last time/);
  const unapproved = await updates(fleet, "run", "--execute", "--confirm=1");
  assert.deepEqual([unapproved.code, ...statuses(unapproved)], [3, "ok ok blocked ok"]);
  assert.partialDeepStrictEqual(unapproved.data.hosts[0], {
    resumed_from: "update_refresh_package_index",
    resumed_because: "failure",
    failed_step: "update_apply_upgrades",
  });

  await fleet.mirror.publish({ name: "broken-astu", version: "2.1" });
  const mended = await updates(fleet, ...RUN, "--confirm=1");
  assert.deepEqual([mended.code, ...statuses(mended)], [0, "ok ok ok ok"]);
  assert.equal(await stateOf(fleet.hosts[0], "broken-astu"), "installed 2.1");
  assert.equal((await updates(fleet, "plan")).data.hosts[0].resumed_from, null);
});

testOnDebian("nothing is upgraded with a mirror down, on another system, or without an audit log", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  writeInventory(fleet);
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0" });
  await fleet.mirror.stop();
  await oak.sh("sed -i 's|$|?token=hunter2|; s| stable.* main\\(.*\\)|/\\1 stable main|' /etc/apt/sources.list");
  const down = await updates(fleet, ...RUN, "--confirm=1");
  assert.deepEqual([down.code, ...statuses(down)], [3, "failed skipped skipped skipped"]);
  assert.partialDeepStrictEqual(down.data.hosts[0].steps[0], { summary: "no mirror was reached", exit_status: 0 });
  assert.match(String(auditLines(fleet)[0].result), /token=\*\*\*/);

  fleet.mirror.start();
  await oak.sh(`echo '${fleet.mirror.sources}' >/etc/apt/sources.list`);
  const dry = await updates(fleet, "dry-run");
  assert.partialDeepStrictEqual(dry.data.hosts[0], {
    resumed_from: "update_refresh_package_index",
    next_resumes_from: null,
  });

  // It can be opened, and takes no byte.
  Deno.removeSync(auditPath(fleet));
  assert.equal((await fleet.exec(["mknod", auditPath(fleet), "c", "1", "7"])).code, 0);
  const unrecorded = await updates(fleet, ...RUN, "--confirm=1", "--resume-from=update_apply_upgrades");
  assert.deepEqual([unrecorded.code, unrecorded.error?.code], [4, "STORE_FAILED"]);
  assert.equal(await stateOf(oak), "installed 1.0");
  Deno.removeSync(auditPath(fleet));

  await oak.sh("rm /etc/os-release; echo ID=alpine >/etc/os-release");
  const other = await updates(fleet, ...RUN, "--confirm=1");
  assert.match(other.error!.message, /not of the Debian, RHEL or SUSE family/);
  assert.equal(await stateOf(oak), "installed 1.0");
});

testOnDebian("a held lock is waited for, but not for ever", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  writeInventory(fleet);
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0" });
  const hold = async (hook: string, command: string) => {
    const wait = `touch /tmp/held; while [ -e /tmp/held ]; do sleep 0.1; done`;
    await oak.sh(`setsid apt-get -o '${hook}::=${wait}' ${command} >/dev/null 2>&1 &`);
    await until(async () => (await oak.sh("test -e /tmp/held")).code === 0);
  };
  await hold("APT::Update::Pre-Invoke", "update");
  const lists = await updates(fleet, "dry-run", "--lock-timeout=1s");
  assert.deepEqual([lists.error?.code, ...statuses(lists)], ["LOCK_HELD", "failed skipped skipped skipped"]);
  await oak.sh("rm /tmp/held");
  assert.equal((await updates(fleet, "dry-run")).code, 0);

  await hold("DPkg::Pre-Invoke", "-y remove broken-astu");
  const dpkg = await updates(fleet, ...RUN, "--confirm=1", "--lock-timeout=1s");
  assert.deepEqual([dpkg.error?.code, ...statuses(dpkg)], ["LOCK_HELD", "ok ok failed skipped"]);
  const patient = updates(fleet, ...RUN, "--confirm=1");
  const refused = "grep -l 'Could not get lock' /var/lib/astu/updates/*/log | wc -l";
  await until(async () => (await oak.sh(refused)).stdout === "2\n");
  await oak.sh("rm /tmp/held");
  assert.deepEqual(statuses(await patient), ["ok ok ok ok"]);
  assert.equal(await stateOf(oak), "installed 2.0");
});

testOnDebian("a failed upgrade stops the run, and a host that was never reached does not", async () => {
  await using fleet = await startDebianFleet(["ash", "elm", "oak"]);
  const [, elm, oak] = fleet.hosts;
  writeInventory(fleet, { ash: { port: 1 } });
  await fleet.mirror.publish({ name: "broken-astu", version: "2.0", postinst: "exit 7" });
  const ends = ({ data }) => data.hosts.map(({ status }) => status).join(" ");
  assert.equal(ends(await updates(fleet, ...RUN, "--confirm=3")), "failed failed canceled");
  assert.deepEqual([await stateOf(elm, "broken-astu"), await stateOf(oak, "broken-astu")], [
    "half-configured 2.0",
    "installed 1.0",
  ]);
  assert.equal(ends(await updates(fleet, ...RUN, "--confirm=3", "--max-failures=1")), "failed failed failed");
});

testOnDebian("after a failed check for a reboot the next run upgrades, and lists the services to restart", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  writeInventory(fleet);
  // The check runs sed, and an upgrade with nothing to do does not.
  await oak.sh(
    "printf '#!/bin/sh\\ncase $* in *btime*) kill -9 0;; esac; exec /usr/bin/sed \"$@\"' >/usr/local/bin/sed",
  );
  await oak.sh("chmod +x /usr/local/bin/sed");
  const failed = await updates(fleet, ...RUN, "--confirm=1");
  assert.equal(failed.data.hosts[0].failed_step, "update_check_reboot_required");

  // A host without systemd has no services for the real one to find.
  const said = "NEEDRESTART-VER: 3.6\\nNEEDRESTART-SVC: cron.service\\nNEEDRESTART-SVC: ssh.service\\n";
  Deno.writeTextFileSync(`${oak.root}/usr/sbin/needrestart`, `#!/bin/sh\nprintf '${said}'\n`, { mode: 0o755 });
  await oak.sh("rm /usr/local/bin/sed");
  await fleet.mirror.publish({ name: "hello-astu", version: "2.0" });
  const next = await updates(fleet, ...RUN, "--confirm=1");
  assert.deepEqual([next.code, await stateOf(oak)], [0, "installed 2.0"]);
  assert.deepEqual(next.data.hosts[0].services_to_restart, ["cron.service", "ssh.service"]);
  assert.match((await fleet.astu("updates", "dry-run")).stdout, /^Restart cron.service ssh.service on: oak$/m);
});

testOnDebian("a host whose check or last hook fails is shown as failed, and the next is left alone", async () => {
  await using fleet = await startDebianFleet(["web1", "web2"]);
  writeInventory(fleet, { web1: { ssh_user: "root" }, web2: { ssh_user: "root" } });
  const run = (...gates: string[]) => fleet.astu("updates", ...RUN, "--confirm=2", "--before-local=true", ...gates);
  const checked = await run("--check=false", "--check-timeout=100ms");
  assert.match(checked.stdout, /afterwards +\| failed +\| its check failed/);
  const { stdout, stderr } = await run("--after-local=exit 4");
  assert.match(stdout, /afterwards +\| failed +\| --after-local failed/);
  assert.match(stderr, /and always a host left drained[^]*1 failed, 1 canceled/);
});
