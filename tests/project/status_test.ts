import assert from "node:assert/strict";
import { join } from "node:path";
import { startProject } from "./fixture.ts";
import { lockAsAna, putProgram } from "./host_setup.ts";

Deno.test("status tries every alias, and chooses the first host that is free", async () => {
  await using lab = await startProject(2);
  const [alpha, beta] = lab.hosts;
  lab.writeGlobal({ beta: { ssh: ["dead", "beta"] } });
  const info = lockAsAna(lab, alpha, "make \x1b[2J");
  const { data } = await lab.json("project", "status");
  assert.partialDeepStrictEqual(data, {
    chosen: { host: "beta", alias: "beta" },
    aliases: [
      { alias: "alpha", up: true, lock: "held", lock_user: "ana" },
      { alias: "dead", up: false, latency_ms: null, error: "connection refused" },
      { alias: "beta", lock: "free", chosen: true },
    ],
  });
  assert.ok(data.aliases[0].latency_ms > 0);

  lockAsAna(lab, beta);
  const busy = await lab.astu("project", "status");
  assert.match(busy.stdout, /locked by ana@laptop \(pid 41, running make \\x1b\[2J[^]*A run would wait/i);
  Deno.utimeSync(info, 1000, 1000);
  assert.match((await lab.astu("project", "status")).stdout, /stale[^]*would take alpha, through alpha/);

  lab.writeGlobal({ alpha: { ssh: ["dead"] } });
  const down = await lab.astu("project", "status", "--host", "alpha");
  assert.deepEqual([down.code, /would fail/.test(down.stdout)], [3, true]);
  lab.writeProject({ hosts: ["alpha"], local_fallback: true });
  assert.partialDeepStrictEqual(await lab.json("project", "status"), { success: true, data: { run: "local" } });
});

Deno.test("doctor tells an absent tool from one off the PATH, and its fix works", async () => {
  await using lab = await startProject(2);
  const [alpha, beta] = lab.hosts;
  putProgram(lab, alpha, ".cargo/bin/frob");
  // Only a login shell knows this folder.
  putProgram(lab, beta, "odd $dir/frob");
  lab.write(join(beta.home, ".profile"), 'echo welcome; PATH="$HOME/odd \\$dir:$PATH"\n');
  lab.writeGlobal({ alpha: { ssh: ["dead", "alpha"] } });
  const tasks = { docs: { run: "true", require: ["nosuchtool"], hosts: ["beta"] } };
  lab.writeProject({ require: ["frob", "sh"], tasks });
  const sick = await lab.json("project", "doctor");
  assert.equal(sick.error.code, "DEPENDENCY_MISSING");
  const of = (category) => sick.data.checks.filter((check) => check.category === category);
  assert.deepEqual(of("hosts").map(({ status }) => status), ["warn", "ok", "ok"]);
  assert.deepEqual(of("rsync").map(({ status }) => status), ["ok", "ok", "ok"]);
  assert.deepEqual(of("tools").map(({ message }) => message), [
    "alpha: frob is in ~/.cargo/bin, which is not on the PATH that commands get",
    "beta: frob is in ~/odd $dir, which is not on the PATH that commands get",
    "beta: nosuchtool is not installed",
  ]);

  const [first, second] = of("tools").map(({ fix }) => ({ setup_commands: [/'(export .*)'/.exec(fix)?.[1]] }));
  lab.writeGlobal({ alpha: first, beta: second });
  lab.writeProject({ require: ["frob", "sh"] });
  const well = await lab.astu("project", "doctor");
  assert.equal(well.code, 0, well.stdout);
  assert.match(well.stdout, /beta: has 2 required tools: frob, sh/);
});

Deno.test("doctor reports a bad file, a bad shell and a host that is down", async () => {
  await using lab = await startProject(1);
  lab.writeGlobal({ alpha: { shell: "nosuchshell -c", require: ["sh"] } });
  const shell = await lab.astu("project", "doctor");
  assert.deepEqual([shell.code, /fail +alpha: .*nosuchshell/.test(shell.stdout)], [1, true]);
  await lab.hosts[0].stop();
  const down = await lab.astu("project", "doctor");
  assert.deepEqual([down.code, /fail +alpha, through alpha: connection refused/.test(down.stdout)], [3, true]);
  lab.write(".rr.yaml", "hosts: [\n");
  const file = await lab.astu("project", "doctor");
  assert.equal(file.code, 1);
  assert.match(file.stdout, /config\n +fail .*\.rr\.yaml/);
});

Deno.test("an alias that is malformed or does not resolve is no obstacle to the next", async () => {
  await using lab = await startProject(1);
  lab.writeGlobal({ alpha: { ssh: ["ann@corp@nosuch.test", "a+b", "dns://nosuch.test", "alpha"] } });
  const status = await lab.astu("project", "status");
  assert.match(status.stderr, /"a\+b" is not a host name, so it is skipped/);
  assert.match(status.stdout, /(down: name does not resolve[^]*){2}would take alpha, through alpha/);
  assert.equal((await lab.astu("project", "run", "echo $LAB_HOST")).stdout, "alpha\n");
});

Deno.test("status promises no local run where a host is named", async () => {
  await using lab = await startProject(1);
  lockAsAna(lab, lab.hosts[0]);
  lab.writeProject({ hosts: ["alpha"], local_fallback: true });
  assert.equal((await lab.json("project", "status", "--host", "alpha")).data.run, "wait");
});

Deno.test("doctor finds what would stop a run, though no tool is required", async () => {
  await using lab = await startProject(1);
  const doctor = async (code, finding) => {
    const outcome = await lab.astu("project", "doctor");
    assert.match(outcome.stdout, finding);
    assert.equal(outcome.code, code);
  };
  lab.writeProject({ defaults: { setup: [". ./absent"] } });
  await doctor(0, /warn +alpha: a set-up command fails: .*absent/);
  lab.write(join(lab.hosts[0].home, "file"), "");
  lab.writeProject({ lock: { dir: "~/file/locks" } });
  await doctor(1, /fail +alpha: no lock can be taken/);
  lab.writeProject();
  lab.writeGlobal({ alpha: { shell: "nosuchshell -c" } });
  await doctor(1, /fail +alpha: .*nosuchshell/);
  lab.writeProject({ local_fallback: true, require: ["nosuchtool"] });
  await doctor(1, /fail +this machine: nosuchtool is not installed\n.*on this machine, or add/);
  assert.match((await lab.astu("project", "provision")).stderr, /runs on this machine alone/);
});
