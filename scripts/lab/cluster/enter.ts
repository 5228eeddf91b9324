/** Starts this lab's cluster, then runs its arguments with kubectl and the admin's kubeconfig at hand. */
import { dirname } from "node:path";
import { runMain } from "../../run_main.ts";
import { runInLab } from "../enter.ts";
import { searchPath } from "../programs.ts";
import { KUBECTL } from "./programs.ts";
import { CLUSTER_DIR, startCluster } from "./start.ts";

await runMain(async () => {
  await startCluster();
  const env = [
    `PATH=${searchPath()}:${dirname(KUBECTL)}`,
    `KUBECONFIG=${CLUSTER_DIR}/kubeconfig`,
    `KUBECACHEDIR=${CLUSTER_DIR}/kubectl-cache`,
  ];
  return await runInLab(["env", ...env, ...Deno.args], Deno.cwd());
});
