import { AstuError } from "../../base/error.ts";
import { programFailure } from "../../drivers/container/program_failure.ts";
import { containerNames, NO_SUCH_CONTAINER, obstacleIn, type Pod } from "../../k8s/pod.ts";
import type { PodTarget } from "./uri.ts";

export function missingPod({ cluster, namespace, name }: PodTarget): AstuError {
  const suggestion = `Check that ${name} is in namespace ${namespace} of ${cluster}. A workload's pods come and go.`;
  return new AstuError("HOST_NOT_FOUND", "the pod does not exist", { suggestion });
}

/** Why no command can run in this container, if none can. */
export function podFailure(pod: Pod, container: string): AstuError | undefined {
  const obstacle = obstacleIn(pod, container);
  if (obstacle === undefined) return undefined;
  const { namespace, name } = pod.metadata;
  return obstacle === NO_SUCH_CONTAINER
    ? new AstuError("HOST_NOT_FOUND", "the pod has no such container", {
      suggestion: `${name} has ${containerNames(pod).join(", ")}. Name one after #.`,
    })
    : new AstuError("POD_NOT_RUNNING", `the container is not running: ${obstacle}`, {
      suggestion: `See 'kubectl describe pod -n ${namespace} ${name}'.`,
    });
}

/** What a runtime's words mean, where they show that it never started the program. They hold IDs, so are not passed on. */
export function startFailure(said: string, viaShell: boolean): AstuError | undefined {
  const cause = { cause: new Error(said) };
  if (/container not found|container is not (created|running)|container is in CONTAINER_|in a stopped/i.test(said)) {
    const suggestion = "It has just ended or restarted. See 'kubectl describe pod'.";
    return new AstuError("POD_NOT_RUNNING", "the container is not running", { suggestion, ...cause });
  }
  return programFailure(said, viaShell);
}

/** As a StatefulSet's is. `{ip}` would be wrong in it, and the plan never showed it. */
export function podReplaced(): AstuError {
  const suggestion = "Start a new job for it, as with -T 'job:last?sent=false'.";
  return new AstuError("POD_DELETED", "the pod has been replaced since the plan", { suggestion });
}

export function podDeleted(): AstuError {
  return new AstuError("POD_DELETED", "the pod was deleted while the command ran");
}

export function streamBroke(kind: "cut" | "failed"): AstuError {
  const message = kind === "cut" ? "the connection to the cluster was lost" : "the cluster lost hold of the command";
  return new AstuError("K8S_CONNECTION_FAILED", message);
}
