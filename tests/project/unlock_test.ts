import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { openTerminal } from "../support/terminal.ts";
import { startProject } from "./fixture.ts";

const INFO = { user: "rita", hostname: "mac", started: "2020-01-02T03:04:05Z", pid: 7, command: "make \x1b[2Jtest" };

Deno.test("unlock removes only the named host's lock, and says who held it", async () => {
  await using lab = await startProject(2);
  for (const { lock } of lab.hosts) lab.write(join(lock, "info.json"), JSON.stringify(INFO));
  for (const words of [[], ["--all", "beta"], ["delta"], ["beta"]]) {
    assert.equal((await lab.astu("project", "unlock", ...words)).code, 2);
  }
  const { code, stdout } = await lab.astu("project", "unlock", "beta", "--force");
  assert.equal(code, 0);
  assert.match(stdout, /beta .*unlocked .*rita@mac \(pid 7, running make/);
  assert.ok(!stdout.includes("\x1b"));
  assert.deepEqual(lab.hosts.map(({ lock }) => existsSync(lock)), [true, false]);
});

Deno.test("unlock --all goes on past a host that is down, and fails", async () => {
  await using lab = await startProject();
  const [alpha, , gamma] = lab.hosts;
  await alpha.stop();
  lab.write(join(gamma.lock, "info.json"), JSON.stringify(INFO));
  Deno.utimeSync(join(gamma.lock, "info.json"), 1, 1);
  const { success, data } = await lab.json("project", "unlock", "--all");
  assert.equal(success, false);
  assert.partialDeepStrictEqual(data.hosts, [
    { host: "alpha", status: "failed" },
    { host: "beta", status: "free" },
    { host: "gamma", status: "unlocked", ...INFO },
  ]);
  assert.ok(!existsSync(gamma.lock));
});

Deno.test("unlock asks before it removes a lock whose heartbeat lives", async () => {
  await using lab = await startProject(1);
  const [{ lock }] = lab.hosts;
  lab.write(join(lock, "info.json"), JSON.stringify(INFO));
  for (const [answer, code] of [["n", 2], ["y", 0]]) {
    await using tty = await openTerminal(lab, [...lab.command, "project", "unlock"]);
    await tty.waitFor(/rita@mac[^]*\[y\/N\]/);
    await tty.type(`${answer}\n`);
    assert.deepEqual([await tty.exitCode(), existsSync(lock)], [code, answer === "n"]);
  }
});
