import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parse } from "yaml";
import { fromRoot } from "../../../scripts/root.ts";
import { type Cluster, PATIENCE, testOnCluster } from "../../support/cluster.ts";
import { loadAstuImage } from "../../support/cluster_image.ts";
import { type Fleet, startFleet } from "../../support/fleet.ts";
import { until } from "../../support/wait.ts";

const HOSTS = 24;
const SHARDS = [0, 1, 2];
const REFUSED = 99;

/** Usage: sh SCRIPT RUN. Notes the host in RUN.ran, waits while RUN.hold exists, and gives one of three answers. */
const SCRIPT = `
  set -- "$1" $SSH_CONNECTION
  echo "$4" >>"$1.ran"
  while [ -e "$1.hold" ]; do sleep 1; done
  echo "rack $((\${4##*.} % 3))"
`;

function manifest(file: string, image = "") {
  const text = Deno.readTextFileSync(fromRoot("docs/kubernetes", file));
  return parse(text.replace(/registry\.example\.com\/astu:[\d.]+/, image));
}

/** What the README has an operator make: the volume, the hosts, the secret and the pod that holds the results. */
async function prepare(cluster: Cluster, fleet: Fleet, image: string) {
  const addresses = fleet.hosts.map((host) => cluster.addressFromPods(host));
  const hosts = fleet.write("hosts.txt", addresses.map((host) => `${fleet.user}@${host}:${fleet.port}\n`).join(""));
  fleet.write(fleet.knownHosts, addresses.map((host) => `[${host}]:${fleet.port} ${fleet.hostKey}\n`).join(""));
  await cluster.kubectl("create", "configmap", "astu-hosts", `--from-file=${hosts}`);
  const files = [`--from-file=key=${fleet.keyFile}`, `--from-file=known_hosts=${fleet.knownHosts}`];
  await cluster.kubectl("create", "secret", "generic", "astu-ssh", ...files);

  // The lab has no storage class, so the claim is met by a folder.
  const path = join(cluster.box.root, "volume");
  Deno.mkdirSync(path);
  Deno.chmodSync(path, 0o777);
  const claim = manifest("volume.yaml");
  const volume = {
    apiVersion: "v1",
    kind: "PersistentVolume",
    metadata: { name: cluster.namespace },
    spec: { accessModes: claim.spec.accessModes, capacity: claim.spec.resources.requests, hostPath: { path } },
  };
  await cluster.kubectl("label", "namespace", cluster.namespace, "pod-security.kubernetes.io/enforce=restricted");
  await cluster.apply(volume, claim, manifest("results.yaml", image));
  return { addresses: addresses.toSorted(), hosts };
}

testOnCluster("the shipped image and Indexed Job run each shard once", async (cluster, t) => {
  await using fleet = await startFleet(HOSTS);
  const image = await loadAstuImage(cluster.box);
  const { addresses, hosts } = await prepare(cluster, fleet, image);
  const script = fleet.write("script", SCRIPT);
  const command = (run: string) => `sh ${script} ${join(fleet.dir, run)}`;
  const ran = (run: string) => Deno.readTextFileSync(join(fleet.dir, `${run}.ran`)).split("\n").filter(Boolean).sort();

  /** The shipped Job, with only its name and the arguments of `astu run` changed. */
  const job = (run: string, ...flags: string[]) => {
    const shipped = manifest("job.yaml", image);
    shipped.metadata.name = run;
    const [astu] = shipped.spec.template.spec.containers;
    astu.args = [...flags, ...astu.args].map((word: string) =>
      word === "uptime" ? command(run) : word.replace(/^--confirm=.*/, `--confirm=${HOSTS}`)
    );
    return shipped;
  };
  const podsOf = (run: string) => `--selector=batch.kubernetes.io/job-name=${run}`;
  const logs = (run: string) => cluster.kubectl("logs", podsOf(run), "--tail=-1");
  const patiently = (run: string) => ({ timeoutMs: 110_000, describe: () => logs(run) });
  /** Waits for the Job to end, and gives the exit code of each pod that it still has. */
  const exitCodes = async (run: string) => {
    await until(async () => {
      const conditions = await cluster.kubectl("get", "job", run, "--output=jsonpath={.status.conditions[*].type}");
      return /\b(Complete|Failed)\b/.test(conditions) || await sleep(500, false);
    }, patiently(run));
    const codes = "--output=jsonpath={.items[*].status.containerStatuses[0].state.terminated.exitCode}";
    return (await cluster.kubectl("get", "pods", podsOf(run), codes)).split(" ").map(Number);
  };
  const importRun = async (run: string) => {
    await cluster.kubectl("wait", "--for=condition=Ready", PATIENCE, "pod/astu-results");
    await cluster.kubectl("cp", `astu-results:/results/${run}/exports`, run);
    const imported = await cluster.box.astu("import", ...SHARDS.map((shard) => `${run}/${shard}.jsonl`));
    assert.equal(imported.code, 0, imported.stderr);
  };
  const remake = async (changed: ReturnType<typeof job>) => {
    await cluster.kubectl("delete", "job", changed.metadata.name, "--cascade=foreground");
    await cluster.apply(changed);
  };

  await t.step("three shards, merged, give the freq of one unsharded run", async () => {
    await cluster.apply(job("whole"));
    assert.deepEqual(await exitCodes("whole"), [0, 0, 0], await logs("whole"));
    assert.deepEqual(ran("whole"), addresses);
    await importRun("whole");

    const unsharded = await fleet.astu("run", `--target-file=${hosts}`, `--confirm=${HOSTS}`, command("unsharded"));
    assert.equal(unsharded.code, 0, unsharded.stderr);
    const [merged, expected] = await Promise.all([cluster.box, fleet].map((box) => box.astu("freq", "--who")));
    assert.equal(expected.stdout.match(/rack \d/g)?.length, 3);
    assert.equal(merged.stdout, expected.stdout);
  });

  await t.step("a Job made again with another number of shards runs nothing", async () => {
    const wider = job("whole");
    wider.spec.completions = wider.spec.parallelism = 4;
    wider.spec.template.spec.containers[0].env.find(({ name }: { name: string }) => name === "SHARDS").value = "4";
    await remake(wider);
    assert.deepEqual(await exitCodes("whole"), Array(4).fill(REFUSED));
    assert.equal((await logs("whole")).match(/another number of shards/g)?.length, 4);
    assert.deepEqual(ran("whole"), addresses);
  });

  await t.step("a pod deleted mid-command is not replaced, and exports what it did and did not send", async () => {
    const hold = fleet.write("cut.hold", "");
    fleet.write("cut.ran", "");
    await cluster.apply(job("cut", "--concurrency=1"));
    await until(() => ran("cut").length >= SHARDS.length, patiently("cut"));
    await cluster.kubectl("delete", "pod", `${podsOf("cut")},batch.kubernetes.io/job-completion-index=1`);
    Deno.removeSync(hold);
    assert.deepEqual(await exitCodes("cut"), [0, 0], await logs("cut"));
    assert.equal(await cluster.kubectl("get", "job", "cut", "--output=jsonpath={.status.failedIndexes}"), "1");

    await importRun("cut");
    const tasks = await cluster.box.tasks();
    const sent = tasks.filter(({ sent }) => sent);
    assert.equal(tasks.length, HOSTS);
    assert.ok(sent.length < HOSTS);
    assert.equal(ran("cut").length, sent.length);
    assert.equal(sent.filter(({ status }) => status !== "complete").length, 1);
  });

  await t.step("a second pod for a shard, finished or not, runs nothing", async () => {
    const before = ran("cut");
    await remake(job("cut"));
    assert.deepEqual(await exitCodes("cut"), SHARDS.map(() => REFUSED));
    assert.equal((await logs("cut")).match(/another pod has claimed it/g)?.length, SHARDS.length);
    assert.deepEqual(ran("cut"), before);
  });

  await t.step("the results pod resumes the deleted shard, and every host has then run the command once", async () => {
    const shard = ["exec", "astu-results", "--", "astu", "--data-dir=/results/cut/1"];
    const unsent = HOSTS - ran("cut").length;
    const resumed = await cluster.box.exec(["kubectl", ...shard, "resume", `--confirm=${unsent}`]);
    assert.deepEqual(ran("cut"), addresses, resumed.stderr);

    cluster.box.write("cut/1.jsonl", await cluster.kubectl(...shard, "export"));
    const imported = await cluster.box.astu("import", "cut/1.jsonl");
    assert.equal(imported.code, 0, imported.stderr);
    assert.equal((await cluster.box.tasks()).filter(({ status }) => status === "complete").length, HOSTS - 1);
  });
});
