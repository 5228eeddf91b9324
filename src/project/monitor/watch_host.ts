import { type ErrorCode, toFailure } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import type { TaskContext } from "../../engine/action.ts";
import type { Project } from "../config/model.ts";
import type { Host } from "../host.ts";
import { reach } from "../reach.ts";
import type { HostState } from "./host_state.ts";
import { sampleHost } from "./read_host.ts";
import type { Ticks } from "./sample.ts";

const PAUSE_MS = { least: 1000, most: 10_000 };
/** Trying these again mends nothing, and can lock an account or get this machine banned. */
const LASTING: ReadonlySet<ErrorCode> = new Set(["SSH_AUTH_FAILED", "SSH_HOST_KEY", "PERMISSION_DENIED"]);

export interface Watch {
  readonly project: Project;
  readonly probeTimeoutMs: number;
  readonly stop: AbortSignal;
  /** A try to log in has ended, either way. */
  tried(state: HostState): void;
  changed(): void;
}

/** Keeps `state` up to date until it is stopped, over one connection at a time. */
export async function watchHost(host: Host, state: HostState, watch: Watch, task: TaskContext): Promise<void> {
  const { project, probeTimeoutMs } = watch;
  const { intervalMs } = project.monitor;
  const signal = AbortSignal.any([task.signal, watch.stop]);
  let context: TaskContext = { ...task, signal };
  for (let failures = 0; !signal.aborted; failures++) {
    try {
      const reached = await reach(host, probeTimeoutMs, context).finally(() => watch.tried(state));
      await using session = reached.session;
      context.phases.enter("exec");
      let ticks: Ticks | undefined;
      while (!signal.aborted) {
        const started = performance.now();
        const reading = await sampleHost(session, project, ticks, signal);
        ticks = reading.sample.ticks;
        failures = 0;
        state.up({ ...reading, alias: reached.alias.name });
        watch.changed();
        // A slow host gets a rest too.
        await sleep(Math.max(intervalMs - (performance.now() - started), intervalMs / 2), signal);
      }
    } catch (error) {
      if (signal.aborted) return;
      const failure = toFailure(error);
      state.abandoned = LASTING.has(failure.code);
      state.down(failure);
      watch.changed();
      if (state.abandoned) throw error;
    }
    context = unrecorded(context);
    const pause = Math.min(PAUSE_MS.least * 2 ** failures, PAUSE_MS.most);
    await sleep(pause, signal);
    for (let missed = 1; missed < pause / intervalMs; missed++) state.advance();
  }
}

/** Only the first connection is the task's to record: a host may come and go for weeks. */
function unrecorded(task: TaskContext): TaskContext {
  return { ...task, place() {}, endPhase() {}, phases: { enter() {}, queue: (turn) => turn } };
}
