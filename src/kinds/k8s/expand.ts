import { AstuError } from "../../base/error.ts";
import type { Choice } from "../../k8s/kubeconfig/load.ts";
import { defaultContainer, obstacleIn, type Pod } from "../../k8s/pod.ts";
import { type Workload, Workloads } from "../../k8s/workloads.ts";
import { checkBudget } from "../../resolvers/budget.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { targetUri } from "../../targets/format.ts";
import { printable } from "../../targets/invalid_target.ts";
import { type K8sQuery, type PodTarget, resourceNamed } from "./uri.ts";

/** A query becomes its pods. A pod that is named and does not exist stays, as a name that does not resolve does. */
export async function resolveK8s(entry: Entry<K8sQuery>, context: ResolveContext): Promise<Entry[]> {
  const { clusters, signal } = context;
  if (!clusters) throw new AstuError("TARGET_INVALID", "a k8s: target needs a kubeconfig");
  let query = entry.item;
  try {
    const choice = await clusters.choose(query);
    const { cluster, user } = choice;
    const namespace = query.namespace ?? choice.namespace;
    query = { ...query, cluster, user, namespace };
    const workloads = new Workloads((await clusters.open(cluster, user)).api, namespace, signal);
    // The graph shows a workload in full, and a pod that was named only once.
    const whole = { ...entry, item: query };
    const found = query.resource === "pod" && query.name !== undefined
      ? [await namedPod(whole, choice, workloads)]
      : await podsOf(whole, choice, workloads, context.maxTargets);
    refuseSparing(query, found);
    if (found.length === 0) context.warn(`${printable(targetUri(query))} has no pods`);
    return found;
  } catch (error) {
    if (!(error instanceof AstuError) || signal.aborted || error.code.startsWith("CONFIG_")) throw error;
    const message = `cannot look up ${printable(targetUri(query))}: ${error.message}`;
    throw new AstuError(error.code, message, error);
  }
}

/** A pod of an earlier job, as it is now. One whose cluster has moved stays as it was, for its driver to refuse. */
export async function lookAgain(stored: PodTarget, { clusters, signal }: ResolveContext): Promise<PodTarget> {
  const { cluster, user, server, namespace, name, container } = stored;
  const now = await clusters?.open(cluster, user);
  if (now?.server !== server) return stored;
  const pod = await new Workloads(now.api, namespace, signal).get<Pod>("pod", name);
  return pod ? podTarget(pod, stored, container || undefined) : { ...stored, seen: { obstacle: "no such pod" } };
}

/** In a selector `!db-0` means "without the label db-0", and would leave in the pod that it was meant to spare. */
function refuseSparing({ selector = "" }: K8sQuery, found: readonly Entry[]): void {
  const absent = new Set(selector.split(",").map((term) => /^\s*!\s*(\S+)\s*$/.exec(term)?.[1]));
  for (const { item } of found) {
    if (item.kind !== "pod" || !absent.has(item.name)) continue;
    throw new AstuError("TARGET_INVALID", `in a selector, !${item.name} is about a label, and spares no pod`, {
      suggestion: `To leave that pod out, pass -x ${item.name}.`,
    });
  }
}

async function namedPod(entry: Entry<K8sQuery>, choice: Choice, workloads: Workloads): Promise<Entry> {
  const { namespace = "", name = "", container = "" } = entry.item;
  const pod = await workloads.get<Pod>("pod", name);
  if (pod) return { ...entry, item: podTarget(pod, choice, entry.item.container) };
  const { cluster, server, user } = choice;
  const meant = resourceNamed(namespace);
  return {
    ...entry,
    item: { kind: "pod", cluster, server, user, namespace, name, container, seen: { obstacle: "no such pod" } },
    failure: `no such pod; for a workload, write '${meant ? `k8s:${name}?${meant}` : `k8s:${namespace}/${name}?KIND`}'`,
  };
}

async function podsOf(entry: Entry<K8sQuery>, choice: Choice, workloads: Workloads, most: number): Promise<Entry[]> {
  const { item: query, origin } = entry;
  const { resource, name, selector = "", container } = query;
  const found: Entry[] = [];
  const add = async (pods: AsyncIterable<Pod>, parent: Entry): Promise<void> => {
    for await (const pod of pods) {
      checkBudget(found.push({ item: podTarget(pod, choice, container), origin, parent }), most);
    }
  };
  if (resource === "pod") await add(workloads.labelled<Pod>(resource, selector), entry);
  else if (name !== undefined) {
    const workload = await workloads.get<Workload>(resource, name);
    const suggestion = `Check the name and the namespace, as with 'kubectl get ${resource}s'.`;
    if (!workload) throw new AstuError("HOST_NOT_FOUND", `there is no such ${resource}`, { suggestion });
    await add(workloads.podsOf(resource, workload), entry);
  } else {
    for (const workload of await Array.fromAsync(workloads.labelled<Workload>(resource, selector))) {
      const { name, namespace = query.namespace } = workload.metadata;
      const parent = { item: { ...query, namespace, name, selector: undefined }, origin, parent: entry };
      await add(workloads.podsOf(resource, workload), parent);
    }
  }
  return found;
}

function podTarget(pod: Pod, { cluster, server, user }: Choice | PodTarget, named: string | undefined): PodTarget {
  const { namespace, name, uid } = pod.metadata;
  const container = named ?? defaultContainer(pod);
  const seen = {
    uid,
    at: Date.now(),
    address: pod.status?.podIP,
    obstacle: obstacleIn(pod, container),
    defaulted: !named,
  };
  return { kind: "pod", cluster, server, user, namespace, name, container, seen };
}
