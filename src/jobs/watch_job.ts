import type { Secrets } from "../base/secrets.ts";
import { sleep } from "../base/time/timer.ts";
import { broadcast, type Listener } from "../engine/events.ts";
import type { JobEnd } from "../engine/run_to_end.ts";
import { findJob } from "../store/queries/jobs.ts";
import type { Job, StreamName } from "../store/records.ts";
import { awaitsCancel } from "../store/writing/cancel_tasks.ts";
import { isHeld, takeUpDetached } from "../store/writing/detached_job.ts";
import { followJob } from "./follow_job.ts";
import { type AttendOptions, planAttendance } from "./plan_attendance.ts";
import type { PlannedJob } from "./planned_job.ts";
import type { Workspace } from "./workspace.ts";

const LOCK_POLL_MS = 500;

export interface WatchOptions extends AttendOptions {
  readonly listeners: readonly Listener[];
  /** Is asked only if this process comes to reach the targets itself. */
  secretsFor(job: PlannedJob): Promise<Secrets>;
}

/**
 * Watches any job until it has got as far as the purpose asks, or `signal` aborts. While another process holds the job,
 * that is through the store. A detached job that none holds is taken up, so only one process ever stores its results.
 */
export async function watchJob(workspace: Workspace, { id }: Job, options: WatchOptions): Promise<JobEnd> {
  const { purpose, signal } = options;
  const store = workspace.store();
  const listener = withoutRepeats(broadcast(options.listeners));
  for (let job; !signal.aborted && (job = findJob(store, id)).open;) {
    const watched = job;
    const isDone = (): boolean => purpose === "cancel" && !awaitsCancel(store, watched);
    if (isDone()) break;
    using writer = takeUpDetached(store, job);
    if (writer) {
      const planned = await planAttendance(workspace, job, writer, options);
      await using loaded = await planned.load(await options.secretsFor(planned));
      return await loaded.start({ listeners: [listener], drain: signal, kill: signal });
    }
    if (purpose === "check" || purpose === "look") break;
    const over = new AbortController();
    const until = AbortSignal.any([signal, over.signal]);
    const awaitChange = async (): Promise<void> => {
      do await sleep(LOCK_POLL_MS, until); while (!until.aborted && isHeld(store, watched) && !isDone());
    };
    const both = [followJob(store, job, listener, until), awaitChange()];
    await Promise.all(both.map((work) => work.finally(() => over.abort())));
  }
  return {};
}

/** Each source of events tells a task's output from its first byte. This passes on only what is new. */
function withoutRepeats(listener: Listener): Listener {
  type Offsets = Record<StreamName, number>;
  const tasks = new Map<number, { readonly told: Offsets; heard: Offsets }>();
  return (event) => {
    const known = tasks.get(event.task.id);
    if (event.type === "task-start") {
      tasks.set(event.task.id, { told: { stdout: 0, stderr: 0 }, ...known, heard: { stdout: 0, stderr: 0 } });
      return known ? undefined : listener(event);
    }
    if (event.type === "task-end") tasks.delete(event.task.id);
    if (event.type !== "output" || !known) return listener(event);
    const { stream, chunk, skipped = 0 } = event;
    const unheard = (known.heard[stream] += skipped + chunk.length) - known.told[stream];
    if (unheard <= 0) return;
    known.told[stream] += unheard;
    return listener({ ...event, chunk: chunk.subarray(-unheard) });
  };
}
