import type { Announcement } from "../../base/shell/announcement.ts";
import { type ExecEnd, type ExecSink, Unanswered } from "../../base/container_exec.ts";
import { AstuError } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import {
  type ContainerCommand,
  ContainerSession,
  PATIENCE_MS,
  type StartHooks,
} from "../../drivers/container/session.ts";
import type { Exit, Phases } from "../../drivers/driver.ts";
import type { KubeApi } from "../../k8s/api.ts";
import { ExecStream } from "../../k8s/exec_stream.ts";
import { type Pod, podPath } from "../../k8s/pod.ts";
import { missingPod, podDeleted, podFailure, startFailure, streamBroke } from "./failures.ts";
import type { PodTarget } from "./uri.ts";

/** What a runtime reports for a command that the end of its container took with it. */
const KILLED_CODES: ReadonlySet<number> = new Set([128, 137, 143, 255]);

/** One task's way into a pod's container. */
export class PodSession extends ContainerSession {
  readonly #api: KubeApi;
  readonly #target: PodTarget;
  readonly #uid: string;
  readonly #log: Log;

  constructor(api: KubeApi, target: PodTarget, uid: string, phases: Phases, log: Log) {
    super(phases);
    this.#api = api;
    this.#target = target;
    this.#uid = uid;
    this.#log = log;
  }

  protected async start(
    command: ContainerCommand,
    sink: ExecSink,
    hooks: StartHooks,
    signal: AbortSignal,
  ): Promise<ExecStream> {
    try {
      return await ExecStream.open(this.#api, { ...this.#target, ...command }, sink, { ...hooks, enter() {} }, signal);
    } catch (error) {
      throw error instanceof Unanswered ? error : await this.#refusal(error, signal);
    }
  }

  /** The API's own words name the pod, so its state is asked for instead. */
  async #refusal(error: unknown, signal: AbortSignal): Promise<unknown> {
    const status = error instanceof AstuError && error.details.status;
    if (status === 404) return missingPod(this.#target);
    if (signal.aborted || (status !== 400 && status !== 500)) return error;
    const pod = await this.#podNow();
    return (pod === "gone" ? missingPod(this.#target) : pod && podFailure(pod, this.#target.container)) ?? error;
  }

  protected async exitOf(end: ExecEnd, announcement?: Announcement): Promise<Exit> {
    // A shell that never spoke did not run the command, whatever code the runtime gives.
    const silent = announcement?.isHeard === false;
    if (end.kind === "exited" && !silent && !KILLED_CODES.has(end.code)) return end;
    if (end.kind === "failed") {
      this.#log.write("debug", `exec in ${this.#target.name} failed: ${end.message}`);
      const failure = !announcement?.isHeard && startFailure(end.message, silent);
      if (failure) throw failure;
    }
    const pod = await this.#podNow();
    if (pod === "gone" || pod?.metadata.deletionTimestamp) return { kind: "lost", error: podDeleted() };
    if (end.kind !== "exited") return { kind: "lost", error: streamBroke(end.kind) };
    return silent && end.code === 0 ? { kind: "lost", error: streamBroke("failed") } : end;
  }

  /** Nothing where the cluster does not say. Another pod of the same name is not this one. */
  async #podNow(): Promise<Pod | "gone" | undefined> {
    const { namespace, name } = this.#target;
    try {
      const pod = await this.#api.get<Pod>(podPath(namespace, name), AbortSignal.timeout(PATIENCE_MS));
      return pod?.metadata.uid === this.#uid ? pod : "gone";
    } catch {
      return undefined;
    }
  }
}
