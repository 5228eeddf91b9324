import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { outputOf } from "../../process.ts";
import { fromRoot } from "../../root.ts";
import { insideLab } from "../enter.ts";
import { clusterObstacle, clusterPath, CNI_PLUGINS } from "./programs.ts";

/** Holds the cluster's keys, its admin's `kubeconfig`, and a log for each of its programs. */
export const CLUSTER_DIR = "/run/lab/cluster";

/** A start takes about 10 s on an idle machine, and much longer beside the rest of the tests. */
const START_LIMIT_MS = 300_000;

/** Starts this lab's cluster unless someone has, and waits until it can run pods. It ends when the lab does. */
export async function startCluster(): Promise<void> {
  if (!insideLab()) throw new Error("a cluster needs the lab, so start it through `deno task test` or `lab`");
  const obstacle = clusterObstacle();
  if (obstacle) throw new Error(obstacle);
  if (claim()) {
    await outputOf(["sh", "-c", 'setsid --fork sh "$0" >boot.log 2>&1', fromRoot("scripts/lab/cluster/keep.sh")], {
      cwd: CLUSTER_DIR,
      clearEnv: true,
      env: { PATH: clusterPath(), HOME: CLUSTER_DIR, CNI_PLUGINS },
    });
  }
  const deadline = performance.now() + START_LIMIT_MS;
  while (!existsSync(`${CLUSTER_DIR}/ended`) && performance.now() < deadline) {
    if (existsSync(`${CLUSTER_DIR}/ready`)) return;
    await sleep(100);
  }
  throw new Error(`the cluster is not running:\n${await outputOf(["sh", "-c", "tail *.log"], { cwd: CLUSTER_DIR })}`);
}

/** Adds the images of a `docker save` archive to the node. */
export async function importImages(archive: string): Promise<void> {
  await outputOf(["env", `PATH=${clusterPath()}`, "ctr", "--namespace=k8s.io", "images", "import", archive]);
}

/** Test files ask at once, each from its own isolate, and only one can make a folder. */
function claim(): boolean {
  try {
    Deno.mkdirSync(CLUSTER_DIR);
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) return false;
    throw error;
  }
}
