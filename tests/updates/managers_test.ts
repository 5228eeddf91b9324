import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { startDebianFleet, testOnDebian } from "../support/debian_fleet.ts";
import { examplesOf } from "../support/manual_examples.ts";
import { RpmRepository } from "../support/rpm_repository.ts";
import { until } from "../support/wait.ts";
import { stateOf, statuses, updates, writeInventory } from "./updating.ts";

const RUN = ["run", "--execute", "--approve", "--concurrency=3", "--max-failures=3"];
const LONG = "a-package-whose-name-is-so-long-that-dnf-has-to-wrap-its-row";

testOnDebian("apt, dnf and zypper take the same steps in one job", async (t) => {
  await using fleet = await startDebianFleet(["deb", "rocky", "suse"], { withRpm: ["rocky", "suse"] });
  const [deb, rocky, suse] = fleet.hosts;
  const repositories = [rocky, suse].map((host) => new RpmRepository(host));
  const onRpm = (script: string) => Promise.all([rocky, suse].map(async (host) => (await host.sh(script)).stdout));
  const publish = (...specs: Parameters<RpmRepository["publish"]>) =>
    Promise.all([
      ...repositories.map((repository) => repository.publish(...specs)),
      ...specs.map(({ name, version, security }) => fleet.mirror.publish({ name, version: `${version}-1`, security })),
    ]);
  const versions = async (name: string) => [
    (await stateOf(deb, name)).replace(/^installed |-1$/g, ""),
    ...await onRpm(`rpm -q --qf '%{VERSION}' ${name}`),
  ];
  const thrice = (text: string) => [text, text, text];
  const run = async (expected: string[], ...args: string[]) => {
    const result = await updates(fleet, ...args);
    assert.deepEqual(statuses(result), expected, JSON.stringify(result.data.hosts.map(({ steps }) => steps)));
    return result;
  };

  const names = ["hello-astu", "glibc", "postgresql", LONG];
  await Promise.all([
    repositories[0].furnish("rhel", names),
    repositories[1].furnish("sles", names),
    ...names.slice(1).map(async (name) => {
      const file = await fleet.mirror.publish({ name, version: "1.0-1" });
      Deno.copyFileSync(file, `${deb.root}/opt/${name}.deb`);
    }),
  ]);
  await deb.sh("dpkg -i /opt/*.deb");
  await onRpm("echo mine | tee /etc/glibc.conf >/etc/glibc.kept");
  await publish(
    { name: "glibc", version: "2.0", security: true, tags: "Provides: installhint(reboot-needed)" },
    { name: "postgresql", version: "2.0", security: true },
    { name: LONG, version: "2.0" },
  );
  writeInventory(fleet, {}, {});

  await t.step("nothing is applied without a dry run", async () => {
    assert.deepEqual(statuses(await updates(fleet, "plan", "--approve")), thrice("planned planned blocked planned"));
    const { code, data } = await run(thrice("ok ok blocked ok"), ...RUN, "--confirm=3");
    assert.equal(code, 3);
    assert.partialDeepStrictEqual(data.packages, [
      { name: "glibc", old_version: "1.0-1", new_version: "2.0-1", security: true, hosts: ["deb", "rocky", "suse"] },
      { name: "postgresql", security: true, hosts: ["deb", "rocky", "suse"] },
      { name: LONG, old_version: "1.0-1", new_version: "2.0-1", security: false, hosts: ["deb", "rocky", "suse"] },
    ]);
    assert.deepEqual(data.hosts.map(({ reboot }) => reboot.required).toSpliced(1, 1), [false, false]);
  });

  await t.step("the manual's example takes only the fix that is not held, and keeps changed config files", async () => {
    for (const { command, shown } of examplesOf("docs/how-to/patch-a-fleet.md")) {
      const { code, stdout, stderr } = await fleet.astu(...command.replaceAll("'", "").split(" ").slice(1));
      assert.equal(code, 0, stdout + stderr);
      for (const line of shown) if (line !== "...") assert.ok(stdout.includes(line), `${line}\n${stdout}`);
    }
    assert.deepEqual(await versions("glibc"), thrice("2.0"));
    assert.deepEqual([await versions("postgresql"), await versions(LONG)], [thrice("1.0"), thrice("1.0")]);
    const kept = "mine\nmine\n2.0\n";
    assert.deepEqual(await onRpm("cd /etc; cat glibc.conf glibc.kept glibc.conf.rpmnew"), [kept, kept]);
  });

  await t.step("a change since the dry run blocks the apply, and a day ends a dry run", async () => {
    writeInventory(fleet, {}, { hold: ["postgresql"] });
    await run(thrice("ok ok skipped ok"), "dry-run");
    await publish({
      name: LONG,
      version: "3.0",
      post: "until [ -e /tmp/go ]; do touch /tmp/in; sleep 0.1; done; exit 1",
    });
    const { code, data } = await run(thrice("ok ok blocked ok"), ...RUN, "--confirm=3");
    assert.equal(code, 3);
    const difference = `was ${LONG} 1.0-1 -> 2.0-1; now ${LONG} 1.0-1 -> 3.0-1`;
    assert.deepEqual(data.hosts.map(({ steps }) => steps[2].detail), thrice(difference));

    const database = new DatabaseSync(`${fleet.dataDir}/astu.db`);
    database.exec("UPDATE update_preview SET at = at - 86400000000 WHERE name = 'deb'");
    database.close();
    const plan = await updates(fleet, "plan", "--approve");
    assert.deepEqual(plan.data.hosts.map(({ steps }) => steps[2].status), ["blocked", "planned", "planned"]);
  });

  await t.step("an apply outlives astu, its lock is respected, and a failed script is a failure", async () => {
    writeInventory(fleet, {}, { hold: ["postgresql"], require_dry_run: false });
    const both = [...RUN, "-x", "inventory:deb", "--confirm=2"];
    const first = fleet.spawn("updates", ...both);
    await until(async () => (await onRpm("ls /tmp/in")).every(Boolean), { describe: () => "both scripts to start" });
    first.kill("SIGKILL");
    const locked = await updates(fleet, "dry-run", "-T", "inventory:suse", "--lock-timeout=1s");
    assert.equal(locked.error?.code, "LOCK_HELD");
    await onRpm("touch /tmp/go");
    const stillFailed = "ok ok failed skipped";
    const { data } = await run([stillFailed, stillFailed], ...both, "--max-failures=2");
    assert.partialDeepStrictEqual(data.hosts.map(({ earlier_applies }) => earlier_applies[0]), [
      { status: "failed", exit_status: 1 },
      { status: "failed" },
    ], (await onRpm("cat /var/lib/astu/updates/*/log")).join());
    assert.deepEqual([await versions(LONG), await versions("postgresql")], [["1.0", "3.0", "3.0"], thrice("1.0")]);
    for (const repository of repositories) await repository.publish({ name: LONG, version: "4.0" });
    await run(["ok ok ok ok", "ok ok ok ok"], ...both);
  });

  await t.step("dnf's lock is waited for, and a source that is down fails the refresh", async () => {
    await repositories[0].publish({ name: "hello-astu", version: "2.0" });
    const lock = "/var/lib/dnf/rpmdb_lock.pid";
    await rocky.sh(`printf 1 >${lock}`);
    const waiting = run(["ok ok ok ok"], ...RUN, "-T", "inventory:rocky", "--confirm=1");
    const refused = async () => (await rocky.sh("grep -r 'already locked' /var/lib/astu/updates")).code === 0;
    await until(refused, { describe: () => "dnf to meet the lock" });
    await rocky.sh(`rm ${lock}`);
    await waiting;
    assert.deepEqual(await versions("hello-astu"), ["1.0", "2.0", "1.0"]);
    await onRpm("rm -r /srv/repository");
    const failed = "failed skipped skipped skipped";
    await run([failed, failed], "dry-run", "-x", "inventory:deb");
  });
});
