import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { openTerminal } from "../support/terminal.ts";
import { startProject } from "./fixture.ts";

const read = (...path: string[]) => Deno.readTextFileSync(join(...path));

Deno.test("run syncs, passes every byte and the exit code through, and pulls after a failure", async () => {
  await using lab = await startProject();
  const [alpha] = lab.hosts;
  lab.write("données/l'été 1.txt", "soleil\n");
  const stdin = Uint8Array.from({ length: 300_000 }, (_, index) => index % 251);
  const command = `cat; cp données/*.txt "résultat final.txt"; printf oops >&2; exit 42`;
  const run = await lab.astuWith({ stdin }, "project", "run", "--pull", "ré*", "--pull-dest", "my out", command);
  assert.deepEqual([run.code, run.stderr], [42, "oops"]);
  assert.deepEqual(run.bytes, stdin);
  assert.equal(read(lab.dir, "my out/résultat final.txt"), "soleil\n");
  assert.ok(!existsSync(alpha.lock));
  assert.equal(alpha.log().match(/Accepted publickey/g)?.length, 1);
  assert.partialDeepStrictEqual(await lab.tasks(), [{ target: "ssh://alpha", exitcode: 42, stderr: "oops" }]);
  const { data } = await lab.json<{ tasks: { phases: { phase: string }[] }[] }>("trace");
  assert.deepEqual(data.tasks[0].phases.map(({ phase }) => phase).slice(3), ["lock", "sync", "exec", "pull"]);

  const resume = await lab.astu("resume");
  assert.equal(resume.code, 2);
  assert.match(resume.stderr, /is a project's, which 'astu resume' does not take up/);
  await lab.astu("gc", "--before", "0");
  assert.deepEqual((await lab.json("jobs")).data.jobs, []);
});

Deno.test("a dead alias and a host that is down are passed over, and the job has the host that ran it", async () => {
  await using lab = await startProject();
  lab.writeGlobal({ beta: { ssh: ["dead", "beta"] } });
  await lab.hosts[0].stop();
  const run = await lab.astu("project", "run", "--events", "echo $LAB_HOST; exit 7");
  assert.deepEqual([run.code, run.stdout], [7, "beta\n"]);
  assert.match(run.stderr, /warning: passing over alpha: connection refused/);
  const ends = run.stderr.split("\n").filter((line) => line.startsWith("{")).map((line) => JSON.parse(line))
    .filter(({ status }) => status === "failed").map(({ phase, host, exit_code }) => [phase, host, exit_code]);
  assert.deepEqual(ends, [["connect", "alpha", null], ["connect", "dead", null], ["exec", "beta", 7]]);
  assert.partialDeepStrictEqual(await lab.tasks(), [{ target: "ssh://beta", sent: true }]);

  assert.match((await lab.astu("project", "pull", "--pull-dest=back", ".rr.yaml")).stderr, /^Pulled from beta: 1 file/);

  const named = await lab.astu("project", "run", "--host", "alpha", "true");
  assert.equal(named.code, 3);
  assert.match(named.stderr, /error: connection refused/);
});

Deno.test("a host that accepts and stays silent costs only the probe timeout", async () => {
  await using lab = await startProject(1);
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  lab.writeGlobal({ alpha: { ssh: [`127.0.0.1:${silent.addr.port}`] } });
  const { error } = await lab.json("project", "exec", "--probe-timeout", "200ms", "true");
  assert.partialDeepStrictEqual(error, { code: "SSH_TIMEOUT", message: "no answer within 200ms" });
});

Deno.test("local_fallback runs here when no host answers, but not for a host that was named", async () => {
  await using lab = await startProject(1);
  lab.writeProject({ hosts: ["alpha"], local_fallback: true });
  await lab.hosts[0].stop();
  lab.write("deep/file", "");
  const run = await lab.astuWith({ cwd: "deep" }, "project", "run", "pwd");
  assert.deepEqual([run.code, run.stdout], [0, `${lab.dir}\n`]);
  assert.match(run.stderr, /running on this machine, as every host is unreachable/);
  assert.partialDeepStrictEqual(await lab.tasks(), [{ target: "local://localhost" }]);
  assert.partialDeepStrictEqual(await lab.astu("project", "run", "--host=alpha", "pwd"), { code: 3, stdout: "" });
  assert.match((await lab.astu("project", "run", "--local", "--tag=x", "pwd")).stderr, /cannot be used together/);
});

Deno.test("a command whose connection breaks is lost, and is tried on no other host", async () => {
  await using lab = await startProject(2);
  // The nearest sshd above the command is the process of its own connection.
  const command = `p=$$; until grep -q ^sshd /proc/$p/comm; do p=$(cut -d' ' -f4 /proc/$p/stat); done; kill -9 $p`;
  const run = await lab.astu("project", "run", command);
  assert.equal(run.code, 3);
  assert.partialDeepStrictEqual(await lab.tasks(), [{ target: "ssh://alpha", status: "lost" }]);
  assert.doesNotMatch(lab.hosts[1].log(), /Accepted/);
});

Deno.test("sync and pull stand alone, exec does not sync, and a dry run changes nothing", async () => {
  await using lab = await startProject(2);
  const [alpha, beta] = lab.hosts;
  lab.writeGlobal({ beta: { tags: ["gpu"] } });
  lab.write("a b.txt", "one");
  assert.match((await lab.astu("project", "sync", "--dry-run")).stdout, /^\+ a b\.txt$/m);
  assert.match((await lab.astu("project", "run", "--dry-run", "make")).stdout, /run, on alpha or beta[^]*make/);
  const exec = await lab.astu("project", "exec", "true; touch ~/ran");
  assert.notEqual(exec.code, 0);
  assert.ok(!existsSync(alpha.dir) && !existsSync(join(alpha.home, "ran")));

  assert.match((await lab.astu("project", "sync", "--tag", "gpu")).stderr, /^Synced to beta: 2 files/);
  assert.equal(read(beta.dir, "a b.txt"), "one");
  const pull = await lab.astu("project", "pull", "--host", "beta", "--pull-dest", "back", "a*", "absent");
  assert.equal(read(lab.dir, "back/a b.txt"), "one");
  assert.equal(pull.code, 3);
  assert.match(pull.stderr, /nothing to pull matches absent/);
});

Deno.test("a missing tool stops the run before the sync, or is explained after it", async () => {
  await using lab = await startProject(1);
  lab.writeProject({ require: ["sh", "no-such-tool"] });
  const checked = await lab.astu("project", "run", "echo ran");
  assert.deepEqual([checked.code, checked.stdout], [3, ""]);
  assert.match(checked.stderr, /error: alpha: no-such-tool is not installed/);
  assert.ok(!existsSync(join(lab.hosts[0].dir, ".rr.yaml")) && !existsSync(lab.hosts[0].lock));

  Deno.chmodSync(lab.write(join(lab.hosts[0].home, ".cargo/bin/hidden-tool"), "#!/bin/sh\n"), 0o755);
  const run = await lab.astu("project", "run", "--skip-requirements", "hidden-tool");
  assert.equal(run.code, 127);
  assert.match(run.stderr, /hidden-tool is in ~\/.cargo\/bin, which is not on the PATH/);
});

Deno.test("at a terminal the phases show, typed lines reach the command, and astu ends with it", async () => {
  await using lab = await startProject(1);
  await using tty = await openTerminal(lab, [...lab.command, "project", "run", "echo ready; read a; printf got-$a"]);
  await tty.waitFor(/^ready/m);
  await tty.type("tea\n");
  assert.equal(await tty.exitCode(), 0);
  assert.match(
    await tty.screen(),
    /^Synced to alpha: 1 file .*\n> run on alpha\nready\ntea\ngot-tea\ncomplete run on alpha/,
  );
});

Deno.test("an event or an error starts a line of its own after a command's unfinished one", async () => {
  await using lab = await startProject(1);
  const { stderr } = await lab.astu("project", "run", "--events", "printf half >&2");
  const lines = stderr.trimEnd().split("\n");
  assert.deepEqual(lines.filter((line) => !line.startsWith("{")), ["half"]);
  assert.partialDeepStrictEqual(JSON.parse(lines.at(-1)!), { phase: "exec", status: "complete" });
  assert.match((await lab.astu("project", "run", "--pull=absent", "printf half >&2")).stderr, /^half\nerror: /);
});

Deno.test("after a run on this machine, pull replaces its results with a host's only if the host is named", async () => {
  await using lab = await startProject(1);
  await lab.astu("project", "run", "echo old >result");
  await lab.astu("project", "run", "--local", "echo new >result");
  const pull = await lab.astu("project", "pull", "result");
  assert.deepEqual([pull.code, read(lab.dir, "result")], [2, "new\n"]);
  assert.match(pull.stderr, /last ran on this machine/);
  await lab.astu("project", "pull", "--host=alpha", "result");
  assert.equal(read(lab.dir, "result"), "old\n");
});

Deno.test("a result with the size and time of the last one is still pulled", async () => {
  await using lab = await startProject(1);
  await lab.astu("project", "sync");
  for (const word of ["pass", "fail"]) {
    await lab.astu("project", "exec", "--pull=result", `echo ${word} >result; touch -t 202001010000 result`);
    assert.equal(read(lab.dir, "result"), `${word}\n`);
  }
});

Deno.test("a run deletes nothing that is not the project's, and a mistyped tag runs nothing", async () => {
  await using lab = await startProject(1);
  const [alpha] = lab.hosts;
  lab.writeGlobal({ alpha: { dir: "~/builds/${PROJECT}", tags: ["a"] } });
  await lab.exec(["sh", "-c", 'git init -q && git remote add origin "$PWD/."']);
  const [dir, other] = [join(alpha.home, "builds/work"), lab.write(join(alpha.home, "builds/other/file"), "")];
  lab.write(join(dir, "thesis.tex"), "mine");
  lab.write(join(dir, ".git/HEAD"), "theirs");
  const refused = await lab.astu("project", "run", "echo ran");
  assert.deepEqual([refused.code, refused.stdout, read(dir, "thesis.tex")], [2, "", "mine"]);
  assert.match(refused.stderr, /would delete thesis\.tex[^]*--adopt/);
  assert.equal((await lab.astu("project", "run", "--adopt", "touch built")).code, 0);
  Deno.renameSync(join(lab.dir, ".git"), join(lab.root, "git"));
  lab.write(".git", `gitdir: ${lab.root}/git\n`);
  assert.partialDeepStrictEqual(await lab.astu("project", "run", "ls; cat .git/HEAD"), { code: 0, stdout: "theirs" });
  assert.ok(existsSync(other));
  const typo = await lab.astu("project", "run", "--tag", "a", "--tag", "typo", "echo ran");
  assert.deepEqual([typo.code, typo.stdout], [2, ""]);
  assert.match(typo.stderr, /no host has the tag typo/);
});

Deno.test("a pull that fails fails the run, and one that replaces an edit keeps it", async () => {
  await using lab = await startProject(1);
  // The check of tools runs this in the folder before the first sync.
  lab.writeProject({ require: ["sh"], defaults: { setup: ["touch made-by-setup"] } });
  const absent = await lab.json("project", "run", "--pull=absent", "true");
  assert.equal(absent.error?.code, "FILE_NOT_FOUND");
  const edit = `echo edit >${lab.dir}/x; mkdir a b; echo result | tee a/x b/x`;
  const run = await lab.astu("project", "run", "--pull=*/x", edit);
  assert.deepEqual([run.code, read(lab.dir, "x")], [3, "result\n"]);
  assert.match(run.stderr, /error: alpha: b\/x was not pulled/);
  assert.equal(read(/x had changed here, and is kept as (.*)/.exec(run.stderr)![1]), "edit\n");
});

Deno.test("a run warns of what ssh_config asks for in vain", async () => {
  await using lab = await startProject();
  assert.match((await lab.astu("project", "exec", "--ssh-option=ForwardX11=yes", "true")).stderr, /ForwardX11/i);
});
