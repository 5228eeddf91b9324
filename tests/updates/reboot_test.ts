import assert from "node:assert/strict";
import { startDebianFleet, testOnDebian } from "../support/debian_fleet.ts";
import { statuses, updates, writeInventory } from "./updating.ts";

const RUN = ["run", "--execute", "--approve", "--confirm=1"];
const PAST_THE_APPLY = "--resume-from=update_check_reboot_required";
const MAY_REBOOT = { oak: { update: { allow_reboot: true } } };

testOnDebian("a host whose apply failed is neither forgotten nor rebooted by a run that skips the apply", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  writeInventory(fleet, MAY_REBOOT);
  await fleet.mirror.publish({ name: "broken-astu", version: "2.0", postinst: ": >/run/reboot-required; exit 7" });
  assert.equal((await updates(fleet, ...RUN)).code, 1);
  const past = await updates(fleet, ...RUN, PAST_THE_APPLY, "--reboot");
  assert.deepEqual([past.code, ...statuses(past)], [3, "skipped skipped skipped ok failed"]);
  assert.match(past.data.hosts[0].steps[4].summary, /last upgrade failed/);
  assert.equal(past.data.hosts[0].failed_step, "update_apply_upgrades");
  assert.equal(fleet.hosts[0].boots, 1);

  const { stderr } = await fleet.astu("updates", "run", "--execute", "--confirm=1");
  assert.match(stderr, /failed last +oak at update_apply_upgrades/);
  assert.doesNotMatch(stderr, /--reboot/);
});

testOnDebian("the hint to reboot works as written, and job:last is refused once the entry changes", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  const [oak] = fleet.hosts;
  await oak.sh("touch /run/reboot-required");
  writeInventory(fleet);
  assert.doesNotMatch((await fleet.astu("updates", "dry-run")).stderr, /--reboot/);
  writeInventory(fleet, MAY_REBOOT);
  const [, hint] = /: astu updates (run .*)/.exec((await fleet.astu("updates", "dry-run")).stderr)!;
  const rebooted = await updates(fleet, ...hint.replaceAll("'", "").split(" "), "--confirm=1");
  assert.deepEqual([rebooted.code, oak.boots, ...statuses(rebooted)], [0, 2, "skipped skipped skipped ok ok"]);

  assert.equal((await updates(fleet, "plan", "-T", "job:last")).code, 0);
  for (const change of [{ port: 1 }, { ssh_user: "root" }]) {
    writeInventory(fleet, { oak: change });
    assert.equal((await updates(fleet, "plan", "-T", "job:last")).error?.code, "TARGET_INVALID");
  }
});
