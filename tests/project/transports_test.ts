import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { signalGroup } from "../../scripts/process.ts";
import type { Sandbox } from "../support/astu.ts";
import { testOnCluster } from "../support/cluster.ts";
import { startFleet } from "../support/fleet.ts";
import { testOn } from "../support/servers.ts";
import { until } from "../support/wait.ts";
import { startProject } from "./fixture.ts";

function writeProject(box: Sandbox, target: string, lockDir = "~/locks") {
  const one = { ssh: [target], dir: "~/app" };
  box.write(join(box.home, ".rr/config.yaml"), JSON.stringify({ hosts: { one } }));
  box.write(".rr.yaml", JSON.stringify({ lock: { dir: lockDir } }));
}

async function thereAndBack(box: Sandbox, ...flags: string[]) {
  const content = randomBytes(3 << 20);
  box.write("a café", content);
  const run = await box.astu("project", "run", "--probe-timeout=0", "--pull=*.out", ...flags, "cp a*é b.out");
  assert.equal(run.code, 0, run.stderr);
  assert.ok(content.equals(Deno.readFileSync(join(box.dir, "b.out"))));
}

testOn(["openssh10", "dropbear"], "a project's files go there and back through a jump host", async (server) => {
  await using fleet = await startFleet(2, { server });
  writeProject(fleet, fleet.hosts[0]);
  await thereAndBack(fleet, "-J", fleet.hosts[1]);
});

testOnCluster("a project's files go to a pod and back, once it has rsync", async (cluster) => {
  const { box } = cluster;
  await cluster.startPods("builder");
  writeProject(box, "k8s:builder", "/locks");
  assert.equal((await box.json("project", "sync", "--probe-timeout=0")).error?.code, "DEPENDENCY_MISSING");
  const copy =
    `p=$(command -v rsync); tar -chf - $p $(ldd $p | grep -o '/[^ ]*') | kubectl exec -i builder -- tar -xf - -C /`;
  assert.equal((await box.exec(["sh", "-c", copy])).code, 0);
  await cluster.kubectl("exec", "builder", "--", "ln", "-s", "/usr/bin/rsync", "/bin/");
  await thereAndBack(box);
});

Deno.test("with no rsync on this machine, the error says so", async () => {
  await using lab = await startProject(1);
  const run = await lab.astuWith({ env: { PATH: lab.dir } }, "-o", "json", "project", "sync");
  assert.partialDeepStrictEqual(JSON.parse(run.stdout).error, { code: "DEPENDENCY_MISSING" });
  assert.match(run.stderr, /rsync is not installed on this machine/);
});

Deno.test("a holder that was paused keeps its lock while its command runs, and finishes when it wakes", async () => {
  await using lab = await startProject(1);
  const [{ home, lock }] = lab.hosts;
  lab.writeProject({ lock: { stale: "3s", timeout: "5s" } });
  const hold = (name) => lab.spawn("project", "exec", `echo $$ >~/${name}; until [ -e ~/go ]; do sleep 0.1; done`);
  Deno.mkdirSync(lab.hosts[0].dir, { recursive: true });
  const first = hold("first");
  await until(() => existsSync(join(home, "first")));
  signalGroup(first.pid, "SIGSTOP");
  assert.equal((await hold("second").output()).code, 3);
  assert.ok(!existsSync(join(home, "second")));
  signalGroup(first.pid, "SIGCONT");
  lab.write(join(home, "go"), "");
  assert.equal((await first.output()).code, 0);
  assert.ok(!existsSync(lock));
});
