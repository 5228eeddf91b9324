import { join } from "node:path";
import { clusterObstacle, KUBECTL } from "../../scripts/lab/cluster/programs.ts";
import { CLUSTER_DIR, startCluster } from "../../scripts/lab/cluster/start.ts";
import { Sandbox } from "./astu.ts";

/** Pods start within seconds, unless the rest of the tests have the processors. */
export const PATIENCE = "--timeout=110s";

/** The lab's one cluster, with a namespace that belongs to one test. Its node is `node1`. */
export class Cluster implements AsyncDisposable {
  readonly namespace = `test-${crypto.randomUUID().slice(0, 8)}`;
  readonly server = "https://127.0.0.1:6443";
  readonly caFile = join(CLUSTER_DIR, "ca.crt");
  /** The admin's, as are the key and the token. */
  readonly certFile = join(CLUSTER_DIR, "admin.crt");
  readonly keyFile = join(CLUSTER_DIR, "admin.key");
  readonly token = Deno.readTextFileSync(join(CLUSTER_DIR, "token")).trim();
  /** A path. Its current context, `lab`, has the cluster `lab`, the user `admin` and this namespace. */
  readonly kubeconfig: string;
  /** Its environment has that KUBECONFIG, and kubectl on its PATH. */
  readonly box: Sandbox;
  /** `noShell` has only /bin/echo, /bin/cat and /bin/sleep. */
  readonly images = { busybox: "localhost/busybox:1", noShell: "localhost/no-shell:1" } as const;

  constructor(box: Sandbox) {
    this.box = box;
    const config = Deno.readTextFileSync(join(CLUSTER_DIR, "kubeconfig"))
      .replace("user: admin", `user: admin, namespace: ${this.namespace}`);
    this.kubeconfig = box.write(join(box.root, "kubeconfig"), config);
    // The folder that kubectl comes in has other programs too, which would hide the machine's.
    const bin = join(box.root, "kubectl-bin");
    Deno.mkdirSync(bin);
    Deno.symlinkSync(KUBECTL, join(bin, "kubectl"));
    box.env.PATH = `${bin}:${box.env.PATH}`;
    box.env.KUBECONFIG = this.kubeconfig;
  }

  /** Gives kubectl's stdout, and throws if it fails. */
  kubectl(...args: string[]): Promise<string> {
    return this.#kubectl(args);
  }

  async apply(...objects: object[]): Promise<void> {
    const list = JSON.stringify({ apiVersion: "v1", kind: "List", items: objects });
    await this.#kubectl(["apply", "--filename=-"], list);
  }

  /** A pod's spec with one sleeping busybox container, `main`. Each key of `overrides` replaces the spec's own. */
  podSpec(overrides: object = {}): Record<string, unknown> {
    const main = { name: "main", image: this.images.busybox, command: ["sleep", "2147483647"] };
    return { terminationGracePeriodSeconds: 0, containers: [main], ...overrides };
  }

  /** Makes bare pods, and waits until they all run. */
  async startPods(...names: string[]): Promise<void> {
    await this.apply(
      ...names.map((name) => ({ apiVersion: "v1", kind: "Pod", metadata: { name }, spec: this.podSpec() })),
    );
    await this.kubectl("wait", "--for=condition=Ready", PATIENCE, ...names.map((name) => `pod/${name}`));
  }

  /** The address at which a pod reaches what the lab has at 127.0.X.Y, if that listens on every address. */
  addressFromPods(loopback: string): string {
    return loopback.replace(/^127\.0\./, "198.19.");
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await using _box = this.box;
    // The test may have changed its own kubeconfig.
    const admin = `--kubeconfig=${CLUSTER_DIR}/kubeconfig`;
    await this.kubectl(admin, "delete", "namespace", this.namespace, "--wait=false", "--ignore-not-found");
  }

  async #kubectl(args: string[], stdin?: string): Promise<string> {
    const env = { KUBECONFIG: this.kubeconfig, KUBECACHEDIR: join(CLUSTER_DIR, "kubectl-cache") };
    const { code, stdout, stderr } = await this.box.exec([KUBECTL, ...args], { stdin, env, timeoutMs: 600_000 });
    if (code !== 0) throw new Error(`kubectl ${args.join(" ")} exited with ${code}\n${stderr}${stdout}`);
    return stdout;
  }
}

/** Use it as `await using cluster = await openCluster()`. `command` replaces the words that run astu. */
export async function openCluster(options: { command?: readonly string[] } = {}): Promise<Cluster> {
  await startCluster();
  const cluster = new Cluster(new Sandbox(options.command));
  try {
    await cluster.kubectl("create", "namespace", cluster.namespace);
    // Until a controller has made it, the API refuses pods.
    await cluster.kubectl("wait", "--for=create", PATIENCE, "serviceaccount/default");
    return cluster;
  } catch (error) {
    await cluster.box[Symbol.asyncDispose]();
    throw error;
  }
}

/** A test that is skipped, with the reason, where no cluster can run. In CI that is a failure. */
export function testOnCluster(name: string, body: (cluster: Cluster, t: Deno.TestContext) => Promise<void>): void {
  const obstacle = clusterObstacle();
  const ignore = obstacle !== undefined && Deno.env.get("CI") !== "true";
  Deno.test(obstacle ? `${name} (${obstacle})` : name, { ignore }, async (t) => {
    await using cluster = await openCluster();
    await body(cluster, t);
  });
}
