import assert from "node:assert/strict";
import { join } from "node:path";
import { type DebianFleet, startDebianFleet, testOnDebian } from "../support/debian_fleet.ts";
import { TESTER_PASSWORD } from "../support/fleet.ts";
import { openTerminal } from "../support/terminal.ts";

function describe(fleet: DebianFleet, users: string[], require: string[]): void {
  const hosts = fleet.hosts.map(({ name, address }, n) => [name, { ssh: [`${users[n]}@${address}`], dir: "~/app" }]);
  const global = { defaults: { probe_timeout: "30s" }, hosts: Object.fromEntries(hosts) };
  fleet.write(join(fleet.home, ".rr/config.yaml"), JSON.stringify(global));
  fleet.write(".rr.yaml", JSON.stringify({ require }));
}

function publish(fleet: DebianFleet, name: string, tool = name) {
  return fleet.mirror.publish({ name, version: "1.0", postinst: `ln -s true /usr/bin/${tool}` });
}

const statuses = ({ data }) =>
  data.hosts.map(({ tools }) => tools.map(({ tool, status }) => `${tool} ${status}`).join(", "));

testOnDebian("provision installs with apt only once it is told to, and checks the result", async () => {
  await using fleet = await startDebianFleet(["elm", "oak"]);
  await publish(fleet, "rsync");
  await publish(fleet, "ripgrep", "rg");
  describe(fleet, ["careful", "root"], ["sh", "rg"]);
  const check = await fleet.json("project", "provision", "--check");
  assert.deepEqual(statuses(check), Array(2).fill("rsync absent, sh present, rg absent"));
  assert.deepEqual([check.error.code, ...check.data.hosts.map(({ sudo }) => sudo)], [
    "DEPENDENCY_MISSING",
    true,
    false,
  ]);

  const unasked = await fleet.astu("project", "provision");
  assert.equal(unasked.code, 2);
  assert.match(unasked.stderr, /On elm, through sudo.*\n +apt-get update\n.*apt-get install .* rsync ripgrep[^]*--yes/);
  assert.notEqual((await fleet.hosts[0].sh("command -v rg")).code, 0);

  const partly = await fleet.json("project", "provision", "--yes");
  assert.deepEqual(statuses(partly), [
    "rsync absent, sh present, rg absent",
    "rsync installed, sh present, rg installed",
  ]);
  assert.equal(partly.error.message, "sudo needs a password");
  assert.match((await fleet.tasks())[1].stdout!, /Setting up ripgrep/);

  await using tty = await openTerminal(fleet, [...fleet.command, "project", "provision", "--ask-sudo-pass"]);
  await tty.waitFor(/Run these on 1 host\?/);
  await tty.type("y\n");
  await tty.waitFor(/sudo password/);
  await tty.type(`${TESTER_PASSWORD}\n`);
  assert.equal(await tty.exitCode(), 0, await tty.screen());
  assert.match(await tty.screen(), /installed rsync, rg/);
  for (const host of fleet.hosts) assert.equal((await host.sh("rg")).code, 0);
});

testOnDebian("provision fails where apt does, or the package lacks the tool, and guesses no package", async () => {
  await using fleet = await startDebianFleet(["oak"]);
  await publish(fleet, "rsync");
  await publish(fleet, "frob");
  describe(fleet, ["ops"], ["jq", "frob"]);
  const refused = await fleet.astu("project", "provision", "--yes");
  assert.deepEqual([refused.code, /apt-get exited with 100/.test(refused.stdout)], [1, true]);

  await fleet.mirror.publish({ name: "jq", version: "1.0" });
  const empty = await fleet.json("project", "provision", "--yes");
  assert.deepEqual(statuses(empty), ["rsync installed, jq absent, frob absent"]);
  assert.equal(empty.error.message, "commands still do not find jq");
});

testOnDebian("a run that lacks a tool installs it through sudo, and runs again", async () => {
  await using fleet = await startDebianFleet(["elm"]);
  await publish(fleet, "ripgrep", "rg");
  describe(fleet, ["careful"], ["rg"]);
  await using tty = await openTerminal(fleet, [...fleet.command, "project", "exec", "rg"]);
  const answers = [[/Which/, "i"], [/Run these/, "y"], [/sudo password/, TESTER_PASSWORD], [/Run it again/, "y"]];
  for (const [question, answer] of answers) {
    await tty.waitFor(question);
    await tty.type(`${answer}\n`);
  }
  assert.equal(await tty.exitCode(), 0);
});
