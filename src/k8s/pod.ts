/** The parts of an object's metadata that astu reads. */
export interface Metadata {
  readonly name: string;
  readonly namespace: string;
  readonly uid: string;
  readonly deletionTimestamp?: string;
  readonly annotations?: Readonly<Record<string, string>>;
  readonly ownerReferences?: readonly { readonly uid: string; readonly controller?: boolean }[];
}

type Containers = readonly { readonly name: string }[];
type Statuses = readonly {
  readonly name: string;
  readonly ready?: boolean;
  readonly state?: Readonly<Partial<Record<"running" | "waiting" | "terminated", { readonly reason?: string }>>>;
}[];

/** The parts of a pod that astu reads. */
export interface Pod {
  readonly metadata: Metadata;
  readonly spec: {
    readonly containers: Containers;
    readonly initContainers?: Containers;
    readonly ephemeralContainers?: Containers;
  };
  readonly status?: {
    readonly phase?: string;
    readonly reason?: string;
    readonly podIP?: string;
    readonly containerStatuses?: Statuses;
    readonly initContainerStatuses?: Statuses;
    readonly ephemeralContainerStatuses?: Statuses;
  };
}

export function podPath(namespace: string, name: string): string {
  return `/api/v1/namespaces/${encodeURIComponent(namespace)}/pods/${encodeURIComponent(name)}`;
}

export function containerNames({ spec }: Pod): string[] {
  return [spec.containers, spec.initContainers ?? [], spec.ephemeralContainers ?? []].flat().map(({ name }) => name);
}

/** kubectl's choice: the one that the annotation names if the pod has it, else the first. */
export function defaultContainer(pod: Pod): string {
  const names = containerNames(pod);
  const annotated = pod.metadata.annotations?.["kubectl.kubernetes.io/default-container"];
  return annotated && names.includes(annotated) ? annotated : names[0];
}

export function containerStatus({ status = {} }: Pod, container: string): Statuses[number] | undefined {
  return [status.containerStatuses, status.initContainerStatuses, status.ephemeralContainerStatuses]
    .flatMap((statuses) => statuses ?? []).find(({ name }) => name === container);
}

export const NO_SUCH_CONTAINER = "no such container";

/** Why no command can run in a container, in the word that `kubectl get pods` shows. An init container may be running. */
export function obstacleIn(pod: Pod, container: string): string | undefined {
  if (!containerNames(pod).includes(container)) return NO_SUCH_CONTAINER;
  const { phase = "Pending", reason } = pod.status ?? {};
  const state = containerStatus(pod, container)?.state;
  if (state?.running && phase !== "Failed" && phase !== "Succeeded") return undefined;
  return reason ?? state?.waiting?.reason ?? state?.terminated?.reason ?? phase;
}
