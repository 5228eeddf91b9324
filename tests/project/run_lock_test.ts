import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { until } from "../support/wait.ts";
import { type BuildHost, type ProjectLab, startProject } from "./fixture.ts";

/** Starts a run that stays on the host, and gives it with its command's process ID. */
async function occupy(lab: ProjectLab, host: BuildHost, { child = "sleep 300", then = "wait" } = {}) {
  const astu = lab.spawn(
    "project",
    "run",
    "--host",
    host.name,
    `${child} & echo $! >~/pid.new; mv ~/pid.new ~/pid; ${then}`,
  );
  await until(() => existsSync(join(host.home, "pid")));
  return { child: astu, pid: Deno.readTextFileSync(join(host.home, "pid")).trim() };
}

/** The child has a process group of its own, and the shell dies of its first line that nobody reads. */
const OUTLIVES_ITS_SHELL = { child: "timeout 300 sleep 300", then: "while sleep 0.1; do echo; done" };

const hasEnded = (pid: string) => Deno.readTextFile(`/proc/${pid}/stat`).then((stat) => /\) Z /.test(stat), () => true);

Deno.test("ten runs that race for one lock each run once, and never two at a time", async () => {
  await using lab = await startProject(1);
  const command = "echo in >>~/trail; sleep 0.1; echo out >>~/trail";
  const runs = await Promise.all(Array.from({ length: 10 }, () => lab.astu("project", "run", command)));
  assert.deepEqual(runs.map(({ code, stderr }) => code && stderr), Array(10).fill(0));
  assert.equal(Deno.readTextFileSync(join(lab.hosts[0].home, "trail")), "in\nout\n".repeat(10));
  assert.ok(!existsSync(lab.hosts[0].lock));
});

Deno.test("a busy host is passed over or waited for, and Ctrl-C stops its command and frees it", async () => {
  await using lab = await startProject(2);
  const [alpha] = lab.hosts;
  const { child, pid } = await occupy(lab, alpha);
  assert.equal((await lab.astu("project", "run", "echo $LAB_HOST")).stdout, "beta\n");
  assert.equal((await lab.astu("project", "exec", "--skip-lock", "echo $LAB_HOST")).stdout, "alpha\n");

  lab.writeProject({ hosts: ["alpha"], lock: { timeout: "300ms" } });
  const late = await lab.astu("project", "run", "echo ran");
  assert.deepEqual([late.code, late.stdout], [3, ""]);
  assert.match(late.stderr, new RegExp(`no host came free within 300ms\n.*alpha is held by .*pid ${child.pid}`));
  lab.writeProject({ hosts: ["alpha"], local_fallback: true });
  assert.match((await lab.astu("project", "run", "true")).stderr, /on this machine, as every host is busy/);

  child.kill("SIGINT");
  assert.equal((await child.output()).code, 130);
  assert.ok(!existsSync(alpha.lock));
  await until(() => hasEnded(pid));
});

Deno.test("after kill -9 the lock lives as long as the command, and is then taken over", async () => {
  await using lab = await startProject(1);
  lab.writeProject({ lock: { stale: "3s", timeout: "5s" } });
  const { child, pid } = await occupy(lab, lab.hosts[0], OUTLIVES_ITS_SHELL);
  child.kill("SIGKILL");
  await child.output();
  assert.partialDeepStrictEqual(await lab.tasks(), [{ target: "ssh://alpha", status: "lost" }]);
  assert.partialDeepStrictEqual(await lab.astu("project", "run", "echo beside"), { code: 3, stdout: "" });
  Deno.kill(Number(pid), "SIGTERM");
  lab.writeProject({ lock: { stale: "3s" } });
  assert.partialDeepStrictEqual(await lab.astu("project", "run", "echo next"), { code: 0, stdout: "next\n" });
});

Deno.test("a command whose astu was killed ends when its lock is removed", async () => {
  await using lab = await startProject(1);
  const { child, pid } = await occupy(lab, lab.hosts[0], OUTLIVES_ITS_SHELL);
  child.kill("SIGKILL");
  await child.output();
  assert.equal((await lab.astu("project", "unlock", "--force")).code, 0);
  assert.ok(await hasEnded(pid));
});

Deno.test("a run that loses its lock stops its command, and fails", async () => {
  await using lab = await startProject(2);
  lab.writeProject({ lock: { stale: "3s" } });
  const { child, pid } = await occupy(lab, lab.hosts[0]);
  Deno.renameSync(lab.hosts[0].lock, `${lab.hosts[0].lock}.gone`);
  const { code, stderr } = await child.output();
  assert.equal(code, 3);
  assert.match(new TextDecoder().decode(stderr), /error: alpha: lost the host's lock/);
  await until(() => hasEnded(pid));
});

Deno.test("sync leaves a lock that is inside the project's folder", async () => {
  await using lab = await startProject(1);
  lab.writeProject({ lock: { dir: "~/code/app/locks" } });
  const run = await lab.astu("project", "run", "ls locks/rr.lock");
  assert.partialDeepStrictEqual(run, { code: 0, stdout: "astu.1\ninfo.json\n", stderr: "" });
});
