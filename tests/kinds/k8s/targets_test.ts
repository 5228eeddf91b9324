import assert from "node:assert/strict";
import { testOnCluster } from "../../support/cluster.ts";
import { until } from "../../support/wait.ts";

testOnCluster("workloads resolve to the pods that they own", async (cluster, t) => {
  const { box, namespace } = cluster;
  const template = (app: string, overrides = {}) => ({
    metadata: { labels: { app } },
    spec: cluster.podSpec(overrides),
  });
  const workload = (kind: string, name: string, spec = {}) => ({
    apiVersion: "apps/v1",
    kind,
    metadata: { name, labels: { tier: kind.toLowerCase() } },
    spec: { selector: { matchLabels: { app: name } }, template: template(name), ...spec },
  });
  const pod = (name: string, app: string, spec: object, annotations = {}) => ({
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name, labels: { app }, annotations },
    spec: cluster.podSpec(spec),
  });
  const container = (name: string) => ({ name, image: cluster.images.busybox, command: ["sleep", "999"] });
  const nowhere = { nodeSelector: { no: "node" } };
  await cluster.apply(
    workload("Deployment", "web", { replicas: 2 }),
    workload("StatefulSet", "db", { template: template("db", nowhere) }),
    workload("DaemonSet", "agent"),
    workload("ReplicaSet", "cache", { template: template("cache", nowhere) }),
    {
      apiVersion: "batch/v1",
      kind: "Job",
      metadata: { name: "once" },
      spec: { template: template("once", { ...nowhere, restartPolicy: "Never" }) },
    },
    {
      apiVersion: "v1",
      kind: "Service",
      metadata: { name: "front" },
      spec: { selector: { app: "web" }, ports: [{ port: 80 }] },
    },
    { apiVersion: "v1", kind: "Service", metadata: { name: "manual" }, spec: { ports: [{ port: 80 }] } },
    pod("stray", "web", nowhere),
    pod("pair", "pair", { ...nowhere, containers: [container("first"), container("second")] }, {
      "kubectl.kubernetes.io/default-container": "second",
    }),
  );
  const listed = async (...flags: string[]) =>
    (await cluster.kubectl("get", "pods", "-o=name", ...flags)).match(/(?<=pod\/).*/g)?.sort() ?? [];
  await until(async () => (await listed()).length === 8, { timeoutMs: 110_000 });
  await cluster.kubectl("rollout", "status", "deployment/web", "--timeout=110s");
  const all = await listed();
  const named = (prefix: string) => all.filter((name) => name.startsWith(prefix));
  const lookup = async (...args: string[]) => {
    const { code, stdout, stderr } = await box.astu("lookup", ...args);
    assert.equal(code, 0, stderr);
    return stdout.trim().split("\n");
  };
  const names = async (...args: string[]) => (await lookup(...args)).map((uri) => /([^/]+)#/.exec(uri)![1]).sort();

  await t.step("each kind", async () => {
    assert.deepEqual(await names("-T", "k8s:web?deploy"), named("web-"));
    assert.deepEqual(
      await names("-T", "k8s:db?sts k8s:agent?ds k8s:cache?rs k8s:once?job"),
      ["agent", "cache", "db", "once"].flatMap(named),
    );
    assert.deepEqual(await names("-T", "k8s:front?svc"), ["stray", ...named("web-")]);
    assert.deepEqual(await names("-T", "k8s:node1?no"), await listed("--field-selector=spec.nodeName=node1"));
  });

  await t.step("selectors pick what kubectl picks", async () => {
    const selector = "app in (web,db),app!=db";
    assert.deepEqual(await names("-T", `k8s:${namespace}/?selector=${selector}`), await listed("-l", selector));
    assert.deepEqual(await names("-T", "k8s:?deploy&selector=tier=deployment"), named("web-"));
  });

  await t.step("a service without a selector is no pods, and a missing workload is refused", async () => {
    for (
      const [target, message] of [["k8s:manual?svc", /has no pods/], ["k8s:wbe?deploy", /no such deployment/]] as const
    ) {
      const { code, stderr } = await box.astu("run", "-T", target, "--confirm=8", "true");
      assert.equal(code, 2);
      assert.match(stderr, message);
    }
  });

  await t.step("an empty part, and a selector that seems to spare a pod, are refused", async () => {
    assert.match((await box.astu("lookup", "-T", "k8s:/pair")).stderr, /has an empty part/);
    const { code, stderr } = await box.astu("lookup", "-T", "k8s:?selector=app=web,!stray");
    assert.equal(code, 2);
    assert.match(stderr, /-x stray/);
  });

  await t.step("a target holds all that the context gave, and kubectl's container", async () => {
    const uri = `k8s://admin@lab/${namespace}/pair`;
    assert.deepEqual(await lookup("-T", "k8s:pair", "-T", `${uri}#second`), [`${uri}#second`]);
    assert.deepEqual(await lookup("-T", "k8s:pair#first"), [`${uri}#first`]);
  });

  await t.step("-x removes a pod or a workload, and a folded list names the same pods", async () => {
    const [spared, kept] = named("web-");
    assert.deepEqual(await names("-T", "k8s:web?deploy", "-x", `k8s:${spared}`), [kept]);
    assert.deepEqual(await names("-T", "k8s:front?svc", "-x", "k8s:web?deploy"), ["stray"]);
    const [folded] = await lookup("-T", "k8s:?selector=app", "--fold");
    assert.deepEqual(await names("-T", folded), all);
  });

  await t.step("the graph shows the workload, then the pod", async () => {
    const graph = (await lookup("-T", "k8s:web?deploy", "--graph", "dot")).join("\n");
    assert.match(graph, /web\?deployment/);
    assert.equal(graph.match(/->/g)?.length, 2);
  });

  await t.step("the plan names the cluster, and the pods that are not running, which fail unsent", async () => {
    const { code, stderr } = await box.astu("run", "-T", "k8s:front?svc", "--confirm=3", "true");
    assert.equal(code, 3);
    assert.match(stderr, /cluster +lab at https:\/\/127\.0\.0\.1:6443, as admin/);
    assert.match(stderr, /not running .*stray.* \(Pending/);
    assert.partialDeepStrictEqual(await box.tasks("--status", "failed"), [{
      error_code: "POD_NOT_RUNNING",
      sent: false,
    }]);
  });
});
