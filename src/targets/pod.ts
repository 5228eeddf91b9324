import type { Place } from "./host_index.ts";
import { percentDecode } from "./percent.ts";
import type { K8sQuery, PodTarget, Resolved } from "./target.ts";

/** The container, by its cluster's address. Whichever user asks, a command runs there in the same way. */
export function podIdentity({ server, namespace, name, container }: PodTarget): string {
  return `k8s ${namespace}/${name}#${container} ${server}`;
}

/** A stored target, whole: a pod takes its cluster's address from its identity. */
export function withServer(target: Resolved, identity: string, ip: string | null): Resolved {
  if (target.kind !== "pod") return target;
  return { ...target, server: identity.split(" ").slice(2).join(" "), storedAddress: ip ?? undefined };
}

/** Reads a URI that astu wrote. A URI holds no address for the cluster: that stands in the identity. */
export function parsePodUri(uri: string): PodTarget | undefined {
  const match = /^k8s:\/\/(?:([^@/]+)@)?([^/]+)\/([a-z\d-]+)\/([a-z\d][a-z\d.-]*)(?:#([a-z\d-]+))?$/.exec(uri);
  if (!match) return undefined;
  const [, user = "", cluster, namespace, name, container = ""] = match;
  return {
    kind: "pod",
    user: percentDecode(user),
    cluster: percentDecode(cluster),
    server: "",
    namespace,
    name,
    container,
  };
}

/** A pod answers to its bare name too, though it does not name the hosts or other pods that have it. */
export function podPlace(pod: PodTarget): Place {
  const hosts = [`pod ${pod.server} ${pod.namespace} ${pod.name}`];
  // One cluster may have several addresses.
  if (pod.seen?.uid) hosts.push(`pod ${pod.seen.uid}`);
  return { hosts, answersTo: pod.name, user: pod.container, pod };
}

/** Whether a pod has every part that a query spells. */
export function spellsPod(query: K8sQuery, pod: PodTarget): boolean {
  return (["user", "cluster", "namespace", "name", "container"] as const)
    .every((part) => query[part] === undefined || query[part] === pod[part]);
}
