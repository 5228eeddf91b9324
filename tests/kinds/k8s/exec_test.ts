import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { testOnCluster } from "../../support/cluster.ts";
import { startFleet } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";
import { until } from "../../support/wait.ts";
import { behindOldApi } from "./old_api.ts";

const sha256 = (bytes: Uint8Array) => `${createHash("sha256").update(bytes).digest("hex")}  -\n`;

testOnCluster("actions work in pods as they do over SSH", async (cluster, t) => {
  const { box } = cluster;
  await cluster.apply({
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name: "bare" },
    spec: cluster.podSpec({
      containers: [{ name: "main", image: cluster.images.noShell, command: ["sleep", "9999"] }],
    }),
  });
  await cluster.startPods("p1", "p2", "doomed");
  const BOTH = ["-T", "k8s:p[1-2]", "--confirm=2"];
  const ONE = ["-T", "k8s:p1", "--confirm=1"];
  const inPod = (name: string, script: string) => cluster.kubectl("exec", name, "--", "sh", "-c", script);
  const outputs = async () => (await box.tasks()).map((task) => task.stdout);

  await t.step("both streams, the exit code and templates", async () => {
    const run = await box.astu("run", ...BOTH, `echo "it's" {host} $(hostname); echo oops >&2; exit 255`);
    assert.equal(run.code, 1, run.stderr);
    assert.partialDeepStrictEqual(
      await box.tasks(),
      ["p1", "p2"].map((name) => ({ stdout: `it's ${name} ${name}\n`, stderr: "oops\n", exitcode: 255, error: null })),
    );
    assert.match((await box.astu("freq", "stdout")).stdout, /it's \{host\} \{host\} +\| 2/);
    assert.equal((await box.tasks("-T", "p2")).length, 1);
    assert.match((await box.astu("trace")).stdout, /exec/);
  });

  await t.step("ping, --live and --pty", async () => {
    assert.equal((await box.astu("ping", ...BOTH)).code, 0);
    assert.deepEqual(await outputs(), ["running, ready\n", "running, ready\n"]);
    assert.match((await box.astu("run", ...ONE, "--live", "echo one")).stdout, /p1.* one\n/);
    await box.astuWith({ stdin: "typed\n" }, "run", ...ONE, "--pty", "test -t 1 && cat");
    assert.deepEqual(await outputs(), ["typed\n"]);
  });

  await t.step("shell follows the terminal's size, gives its exit code, and leaves no shell behind", async () => {
    await using tty = await openTerminal(box, [...box.command, "shell", "k8s:p1"]);
    assert.doesNotMatch(await tty.waitFor(/#$/), /astu-/);
    await tty.type("echo $(hostname) $(stty size)\r");
    await tty.waitFor(/^p1 30 100$/m);
    await tty.resize(70, 20);
    await tty.type("until stty size | grep '^20'; do sleep 0.1; done; exit 7\r");
    await tty.waitFor(/^20 70$/m);
    assert.equal(await tty.exitCode(), 7);

    await using left = await openTerminal(box, [...box.command, "shell", "k8s:p1"]);
    await left.waitFor(/#$/);
    await left.type("echo pid=$$\r");
    const [, pid] = /pid=(\d+)/.exec(await left.waitFor(/pid=\d+\n.*#$/))!;
    await left.type("~.");
    assert.equal(await left.exitCode(), 3);
    assert.equal((await inPod("p1", `test -d /proc/${pid} || echo gone`)).trim(), "gone");
  });

  const bytes = randomBytes(3_000_000);
  await t.step("every pod gets every byte of stdin, and one that reads none still ends well", async () => {
    await box.astuWith({ stdin: bytes }, "run", ...BOTH, "sha256sum");
    assert.deepEqual(await outputs(), [sha256(bytes), sha256(bytes)]);
    const unread = await box.astuWith({ stdin: bytes }, "run", ...BOTH, "echo done");
    assert.equal(unread.code, 0, unread.stdout);
    assert.deepEqual(await outputs(), ["done\n", "done\n"]);
    const endless = box.spawn("run", ...ONE, "printf ast >&2; kill $$");
    assert.equal((await endless.output()).code, 1);
    await endless.stdin.close();
    assert.partialDeepStrictEqual(await box.tasks(), [{ stdout: "", stderr: "ast", exitcode: 143 }]);
  });

  await t.step("push and pull", async () => {
    box.write("tree/a b/é.bin", bytes);
    assert.equal((await box.astu("push", ...BOTH, "tree", "/tmp/")).code, 0);
    assert.equal(await inPod("p2", "sha256sum <'/tmp/tree/a b/é.bin'"), sha256(bytes));
    assert.equal((await box.astu("pull", ...BOTH, "/tmp/tree", "back")).code, 0);
    const found = await box.exec(["sh", "-c", 'for f in back/p[12]/tree/*/*; do sha256sum <"$f"; done']);
    assert.equal(found.stdout, sha256(bytes).repeat(2));
    box.write("back/p2/hosts", "127.0.0.1 localhost pushed\n");
    box.write("back/p1/hosts", "127.0.0.1 localhost\n");
    assert.equal((await box.astu("push", ...BOTH, "back/{host}/hosts", "/etc/")).code, 0);
    assert.equal(await inPod("p2", "cat /etc/hosts"), "127.0.0.1 localhost pushed\n");
  });

  await t.step("under protocol v4, which cannot end stdin, it ends all the same", async () => {
    const { kubeconfig, upgrades } = await behindOldApi(cluster);
    const [env, stdin] = [{ KUBECONFIG: kubeconfig }, bytes.subarray(0, 50_000)];
    assert.equal((await box.astuWith({ env, stdin }, "run", ...ONE, "sha256sum; exit 7")).code, 1);
    assert.partialDeepStrictEqual(await box.tasks(), [{ stdout: sha256(stdin), exitcode: 7 }]);
    assert.deepEqual(upgrades(), ["v4.channel"]);
    assert.equal((await box.astuWith({ env, stdin: bytes.subarray(0, 400_000) }, "run", ...ONE, "true")).code, 0);
  });

  await t.step("a timeout kills the command and its children, and keeps its output", async () => {
    await box.astu("run", ...ONE, "--timeout=5s", "echo begun; sleep 7771 & sleep 7772");
    const [task] = await box.tasks();
    assert.partialDeepStrictEqual(task, { stdout: "begun\n", error_code: "TIMEOUT" });
    assert.doesNotMatch(task.error!, /may still/);
    assert.doesNotMatch(await inPod("p1", "ps"), /sleep 777/);
  });

  await t.step("a command has time to tidy up, and what ignores SIGTERM is then killed", async () => {
    const stubborn = "(trap '' TERM; exec sleep 7773) >/dev/null 2>&1 &";
    const command = `trap 'sleep 0.3; echo tidy; exit' TERM; ${stubborn} sleep 7774 & wait`;
    await box.astuWith({ stdin: "x" }, "run", ...ONE, "--timeout=4s", "--kill-after=2s", command);
    assert.partialDeepStrictEqual(await box.tasks(), [{ stdout: "tidy\n", error: "timed out after 4s" }]);
    assert.doesNotMatch(await inPod("p1", "ps"), /sleep 777/);
  });

  await t.step("a command that has exited keeps its exit code, and its child lives", async () => {
    await box.astu("run", ...ONE, "cd /tmp && sleep 8881 >/dev/null 2>&1 & printf out; printf a >&2; exit 3");
    assert.partialDeepStrictEqual(await box.tasks(), [{ stdout: "out", stderr: "a", exitcode: 3, error: null }]);
    assert.match(await inPod("p1", "ps"), /sleep 8881/);
    await box.astu("run", ...ONE, "sleep 8882 & seq 3");
    assert.partialDeepStrictEqual(await box.tasks(), [{ stdout: "1\n2\n3\n", exitcode: 0, ended_by: "exit" }]);
    assert.match(await inPod("p1", "ps"), /sleep 8882/);
  });

  await t.step("an image with no sh says so, and --no-shell runs in it", async () => {
    await cluster.kubectl("wait", "--for=condition=Ready", "--timeout=110s", "pod/bare");
    const BARE = ["-T", "k8s:bare", "--confirm=1"];
    await box.astu("run", ...BARE, "echo hi");
    assert.partialDeepStrictEqual(await box.tasks(), [{ error: "the container has no sh", exitcode: null }]);
    await box.astu("run", ...BARE, "--no-shell", "echo", "$(id) *", "{host}");
    assert.deepEqual(await outputs(), ["$(id) * bare\n"]);
  });

  await t.step("one job mixes pods and hosts", async () => {
    await using fleet = await startFleet(1);
    const env = { KUBECONFIG: cluster.kubeconfig };
    await fleet.astuWith({ env }, "run", "-T", `${fleet.hosts[0]},k8s:p1`, "--confirm=2", "echo ${SSH_CLIENT:+ssh}.");
    assert.deepEqual((await fleet.tasks()).map((task) => task.stdout), ["ssh.\n", ".\n"]);
  });

  await t.step("resume reaches the same cluster after a change of context, and repeats nothing", async () => {
    await box.astu("run", ...BOTH, "--concurrency=1", "--fail-fast", "echo ran >>/tmp/count; exit 1");
    const config = Deno.readTextFileSync(cluster.kubeconfig);
    const env = { KUBECONFIG: box.write("moved", config) };
    for (
      const change of [
        "set-cluster other --server=https://127.0.0.1:1",
        "set-context other --cluster=other",
        "use-context other",
      ]
    ) await cluster.kubectl("--kubeconfig", env.KUBECONFIG, "config", ...change.split(" "));
    const resumed = await box.astuWith({ env }, "resume", "--confirm=1");
    assert.equal(resumed.code, 1, resumed.stderr);
    for (const name of ["p1", "p2"]) assert.equal(await inPod(name, "cat /tmp/count"), "ran\n");

    const elsewhere = { KUBECONFIG: box.write("elsewhere", config.replace(":6443", ":1")) };
    const refused = await box.astuWith({ env: elsewhere }, "run", "-T", "job:last", "--confirm=2", "true");
    assert.equal(refused.code, 2);
    assert.match(refused.stderr, /has moved cluster lab/);
  });

  await t.step("a pod that was replaced since the plan is not resumed, and a new job has its new address", async () => {
    await box.astu("run", ...BOTH, "--concurrency=1", "--fail-fast", "false");
    await cluster.kubectl("delete", "pod", "p2");
    await cluster.startPods("p2");
    await box.astu("resume", "--confirm=1");
    assert.partialDeepStrictEqual(await box.tasks("-T", "p2"), [{ error_code: "POD_DELETED", sent: false }]);
    const again = await box.astu("run", "-T", "job:last?sent=false", "--confirm=1", "test {ip} = $(hostname -i)");
    assert.equal(again.code, 0, again.stderr);
  });

  await t.step("a missing pod, a missing container and a denied exec each say so", async () => {
    await box.astu("run", "-T", "k8s:nobody", "-T", "k8s:p1#nothing", "--confirm=2", "true");
    assert.deepEqual((await box.tasks()).map((task) => task.error), [
      "the pod does not exist",
      "the pod has no such container",
    ]);
    await cluster.kubectl("create", "role", "look", "--verb=get,list", "--resource=pods");
    await cluster.kubectl(
      "create",
      "rolebinding",
      "look",
      "--role=look",
      `--serviceaccount=${cluster.namespace}:default`,
    );
    const token = (await cluster.kubectl("create", "token", "default")).trim();
    await cluster.kubectl("config", "set-credentials", "viewer", `--token=${token}`);
    await box.astu("run", "-T", `k8s://viewer@lab/${cluster.namespace}/p1`, "--confirm=1", "true");
    const [denied] = await box.tasks();
    assert.equal(denied.status, "failed");
    assert.match(denied.error!, /denied|not allowed|forbid/);
  });

  await t.step("a pod that is deleted under its command is a lost task", async () => {
    const run = box.astu("run", "-T", "k8s:doomed", "--confirm=1", "--timeout=0", "touch /tmp/begun; sleep 999");
    await until(async () => await inPod("doomed", "ls /tmp") !== "", { timeoutMs: 60_000 });
    await cluster.kubectl("delete", "pod", "doomed", "--wait=false");
    assert.equal((await run).code, 3);
    assert.partialDeepStrictEqual(await box.tasks(), [{ status: "lost", error_code: "POD_DELETED", exitcode: null }]);
  });
});
