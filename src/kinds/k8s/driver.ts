import { AstuError } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import type { Driver, Phases, Session } from "../../drivers/driver.ts";
import type { KubeApi } from "../../k8s/api.ts";
import type { Clusters } from "../../k8s/clusters.ts";
import { containerStatus, defaultContainer, type Pod, podPath } from "../../k8s/pod.ts";
import { missingPod, podFailure, podReplaced } from "./failures.ts";
import { PodSession } from "./session.ts";
import type { PodTarget } from "./uri.ts";

/** For this long, what the plan saw of a pod spares a request. */
const FRESH_MS = 2000;

/** Reaches containers through the Kubernetes API. */
export class PodDriver implements Driver<PodTarget> {
  readonly #clusters: Clusters;
  readonly #log: Log;

  /** Throws if the kubeconfig no longer leads to these pods' clusters, so that the job is refused before its plan. */
  static async start(clusters: Clusters, targets: readonly PodTarget[], log: Log): Promise<PodDriver> {
    const driver = new PodDriver(clusters, log.module("k8s"));
    const oneOfEach = new Map(targets.map((pod) => [JSON.stringify([pod.cluster, pod.user, pod.server]), pod]));
    for (const target of oneOfEach.values()) await driver.#apiOf(target);
    return driver;
  }

  private constructor(clusters: Clusters, log: Log) {
    this.#clusters = clusters;
    this.#log = log;
  }

  async open(target: PodTarget, phases: Phases, signal: AbortSignal): Promise<Session> {
    const api = await this.#apiOf(target);
    const { seen } = target;
    const fresh = Date.now() - (seen?.at ?? 0) < FRESH_MS;
    if (fresh && seen?.uid && !seen.obstacle) return new PodSession(api, target, seen.uid, phases, this.#log);
    phases.enter("connect");
    const { pod, container } = await running(api, target, signal);
    const planned = seen?.address ?? target.storedAddress;
    if (planned !== undefined && planned !== pod.status?.podIP) throw podReplaced();
    return new PodSession(api, { ...target, container }, pod.metadata.uid, phases, this.#log);
  }

  async ping(target: PodTarget, phases: Phases, signal: AbortSignal): Promise<Uint8Array> {
    const api = await this.#apiOf(target);
    phases.enter("ping");
    const { pod, container } = await running(api, target, signal);
    const ready = containerStatus(pod, container)?.ready ? "ready" : "not ready";
    return new TextEncoder().encode(`running, ${pod.metadata.deletionTimestamp ? "terminating" : ready}\n`);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve();
  }

  async #apiOf({ cluster, user, server }: PodTarget): Promise<KubeApi> {
    const now = await this.#clusters.open(cluster, user);
    if (now.server === server) return now.api;
    throw new AstuError(
      "CONFIG_INVALID",
      `the kubeconfig has moved cluster ${cluster} from ${server} to ${now.server}`,
      {
        suggestion: "Set KUBECONFIG as the job had it. If the change is meant, name the pods themselves.",
      },
    );
  }
}

async function running(api: KubeApi, target: PodTarget, signal: AbortSignal): Promise<{ pod: Pod; container: string }> {
  const pod = await api.get<Pod>(podPath(target.namespace, target.name), signal);
  if (!pod) throw missingPod(target);
  const container = target.container || defaultContainer(pod);
  const failure = podFailure(pod, container);
  if (failure) throw failure;
  return { pod, container };
}
