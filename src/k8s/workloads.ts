import type { KubeApi } from "./api.ts";
import type { Metadata, Pod } from "./pod.ts";

const GROUPS = {
  pod: "/api/v1",
  service: "/api/v1",
  node: "/api/v1",
  deployment: "/apis/apps/v1",
  statefulset: "/apis/apps/v1",
  daemonset: "/apis/apps/v1",
  replicaset: "/apis/apps/v1",
  job: "/apis/batch/v1",
} as const;

type Resource = keyof typeof GROUPS;

interface LabelSelector {
  readonly matchLabels?: Readonly<Record<string, string>>;
  readonly matchExpressions?: readonly { key: string; operator: string; values?: readonly string[] }[];
}

/** Anything that stands for pods. */
export interface Workload {
  readonly metadata: Metadata;
  readonly spec?: { readonly selector?: unknown };
}

/** Finds objects, and their pods, in one namespace or with `*` in all. */
export class Workloads {
  readonly #api: KubeApi;
  readonly #namespace: string;
  readonly #signal: AbortSignal;

  constructor(api: KubeApi, namespace: string, signal: AbortSignal) {
    this.#api = api;
    this.#namespace = namespace;
    this.#signal = signal;
  }

  get<T extends Workload | Pod>(resource: Resource, name: string): Promise<T | undefined> {
    return this.#api.get<T>(`${pathOf(resource, this.#namespace)}/${encodeURIComponent(name)}`, this.#signal);
  }

  labelled<T extends Workload | Pod>(resource: Resource, labelSelector: string): AsyncIterable<T> {
    return this.#api.list<T>(pathOf(resource, this.#namespace), { labelSelector }, this.#signal);
  }

  /** The pods that a workload owns, that a service selects, or that run on a node. */
  async *podsOf(resource: Exclude<Resource, "pod">, { metadata, spec }: Workload): AsyncIterable<Pod> {
    const list = <T>(of: Resource, query: Record<string, string>): AsyncIterable<T> =>
      this.#api.list<T>(pathOf(of, metadata.namespace ?? this.#namespace), query, this.#signal);
    if (resource === "node") return yield* list<Pod>("pod", { fieldSelector: `spec.nodeName=${metadata.name}` });
    const selector = (resource === "service" ? { matchLabels: spec?.selector } : spec?.selector ?? {}) as LabelSelector;
    const query = { labelSelector: selectorText(selector) };
    // To the API an empty selector means every pod, and to a service none.
    if (resource === "service") return query.labelSelector === "" ? undefined : yield* list<Pod>("pod", query);

    const owners = new Set([metadata.uid]);
    if (resource === "deployment") {
      for await (const set of list<Workload>("replicaset", query)) {
        if (controllerOf(set) === metadata.uid) owners.add(set.metadata.uid);
      }
    }
    for await (const pod of list<Pod>("pod", query)) if (owners.has(controllerOf(pod))) yield pod;
  }
}

function pathOf(resource: Resource, namespace: string): string {
  const scope = resource === "node" || namespace === "*" ? "" : `/namespaces/${encodeURIComponent(namespace)}`;
  return `${GROUPS[resource]}${scope}/${resource}s`;
}

function controllerOf({ metadata }: { readonly metadata: Metadata }): string {
  return metadata.ownerReferences?.find(({ controller }) => controller)?.uid ?? "";
}

function selectorText({ matchLabels, matchExpressions }: LabelSelector): string {
  const expressions = (matchExpressions ?? []).map(({ key, operator, values = [] }) => {
    if (operator === "Exists") return key;
    return operator === "DoesNotExist" ? `!${key}` : `${key} ${operator.toLowerCase()} (${values.join()})`;
  });
  return [...Object.entries(matchLabels ?? {}).map(([key, value]) => `${key}=${value}`), ...expressions].join();
}
