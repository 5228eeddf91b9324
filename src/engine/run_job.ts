import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import type { Secrets } from "../base/secrets.ts";
import { sleep } from "../base/time/timer.ts";
import type { Driver } from "../drivers/driver.ts";
import type { JobWriter } from "../store/writing/job_writer.ts";
import type { Task } from "../store/records.ts";
import type { FinalStatus } from "../store/task_status.ts";
import { Cancellations } from "./cancellations.ts";
import { type Attendance, DetachedJob } from "./detached/detached_job.ts";
import type { GatedRun } from "./gates/gated_run.ts";
import type { Gates } from "./gates/gates.ts";
import { broadcast, type Listener } from "./events.ts";
import type { Plan } from "./plan.ts";
import { recorder } from "./recorder.ts";
import type { Spool } from "./spool.ts";
import { type JobContext, type Runner, TaskRun } from "./task_run.ts";
import type { Threading } from "./threads/pool.ts";

const FAILED_CHECK = "a check failed";

export interface RunJobOptions {
  readonly driver: Driver;
  readonly secrets: Secrets;
  readonly listeners: readonly Listener[];
  /** What every task gets as its stdin. */
  readonly spool?: Spool;
  readonly threading?: Threading;
  /** Given for a detached job, whose commands a kill leaves running. */
  readonly attendance?: Attendance;
  /** Starts nothing new, and lets running tasks finish. */
  readonly drain: AbortSignal;
  /** Kills running tasks too. */
  readonly kill: AbortSignal;
  /** Gives the tasks that are being killed no more time to tidy up. */
  readonly hurry?: AbortSignal;
  /** With `pause`, is asked before each wave but the first. */
  readonly mayGoOn?: (waves: { readonly last: readonly Task[]; readonly next: readonly Task[] }) => Promise<boolean>;
}

/**
 * Runs a plan's tasks in order, so many at once, and stores each result as it arrives. Returns the reason if its
 * rollout stopped it early. The caller finishes the writer.
 */
export async function runJob(plan: Plan, writer: JobWriter, options: RunJobOptions): Promise<string | undefined> {
  const { action, settings, tasks, waves } = plan;
  const { driver, secrets, listeners, spool, threading, drain, kill, hurry } = options;
  const rolloutStop = new AbortController();
  const halt = AbortSignal.any([drain, kill, writer.failed, rolloutStop.signal, ...(spool ? [spool.failed] : [])]);
  const emit = broadcast([recorder(writer, settings), ...listeners]);
  const stdin: JobContext["stdin"] = (stop) =>
    spool && !spool.empty ? spool.read((error) => stop(withoutStdin(error))) : undefined;
  const job = { action, settings, driver, secrets, stdin, emit, halt, hurry };
  await using pool = threading && new (await import("./threads/pool.ts")).ThreadPool(job, threading, tasks.length);
  const detach = options.attendance && await detachedRunners(options.attendance, job, spool);
  const gated = (plan.gates || action.undo) && await gatedRunners(plan.gates ?? {}, job);
  const running = new Map<number, Runner>();
  const cancellations = new Cancellations(writer, running);
  let next = 0;
  let failures = 0;
  let successes = 0;
  let isAnyLeft = false;

  const killAll = (): void => running.forEach((run) => run.stop(new AstuError("CANCELED", "killed by an interrupt")));
  const completed = new Set<Task>(plan.earlierWave);
  /** `alarm` is why a failure always counts, and stops a rollout that has no limit. */
  const count = (index: number, status: FinalStatus, alarm?: string): void => {
    if (status === "complete") successes++;
    if (status === "complete" && gated) completed.add(tasks[index]);
    if (status === "complete" || kill.aborted) return;
    if (status !== "canceled" && (alarm || (action.countsAsFailure?.(tasks[index]) ?? true))) failures++;
    if (alarm && waves.maxFailures === Infinity) rolloutStop.abort(alarm);
    else if (failures > waves.maxFailures) {
      rolloutStop.abort(`${plural(failures, "task")} failed, which is more than allowed`);
    } else if (index >= 0 && index < waves.canary && (status !== "canceled" || !halt.aborted)) {
      rolloutStop.abort(`a canary ${status === "canceled" ? "was canceled" : "failed"}`);
    }
  };
  /** Gives whether it has ended, and so made room for another. */
  const runTask = async (index: number): Promise<boolean> => {
    const task = tasks[index];
    const before = task.earlier?.status ?? (cancellations.has(task) ? "canceled" : "pending");
    if (before !== "pending" && before !== "running") {
      count(index, before);
      return true;
    }
    const run: Runner = detach?.(task) ?? (task.on.target.kind === "dns" ? undefined : gated?.(task)) ??
      pool?.runner(task) ??
      new TaskRun(task, job);
    running.set(task.id, run);
    cancellations.tell(task.id);
    const outcome = await run.run();
    running.delete(task.id);
    const drained = run.isLeftDrained && !halt.aborted ? "a host was left drained" : undefined;
    if (outcome) count(index, outcome.status, outcome.error?.code === "CHECK_FAILED" ? FAILED_CHECK : drained);
    else isAnyLeft = true;
    return outcome !== undefined;
  };
  // What earlier processes began counts before anything new starts, and is followed whatever stops the rest.
  const begun = new Map<number, Promise<boolean>>();
  const mostAtOnce = settings.detach && !settings.detach.bounded ? Infinity : settings.concurrency;

  const runUpTo = async (end: number): Promise<void> => {
    const workers: Promise<void>[] = [];
    const widen = (): void => {
      // The canaries were chosen to go together.
      const width = Math.min(mostAtOnce, waves.widening && end > waves.canary ? 1 + successes : Infinity);
      while (workers.length < width && next < end && !halt.aborted) workers.push(work());
    };
    const work = async (): Promise<void> => {
      while (next < end && !halt.aborted) {
        const index = next++;
        if (!await (begun.get(index) ?? runTask(index))) return;
        widen();
      }
    };
    widen();
    for (const worker of workers) await worker;
  };

  /** A service may die some time after it has passed. */
  const recheck = async (wave: readonly Task[]): Promise<void> => {
    const left = plan.gates?.check ? wave.filter((task) => completed.has(task)) : [];
    const work = async (): Promise<void> => {
      for (let task; !kill.aborted && (task = left.shift());) {
        const run = gated!({ ...task, gates: undefined });
        running.set(task.id, run);
        if (await run.recheck()) count(tasks.indexOf(task), "failed", FAILED_CHECK);
        running.delete(task.id);
      }
    };
    await Promise.all(Array.from({ length: Math.min(left.length, settings.concurrency) }, work));
  };
  const waveEnd = (): number => {
    const ends = [action.barriers, waves.groupEnds].map((counts) =>
      counts?.find((count) => count > next) ?? tasks.length
    );
    return next < waves.canary
      ? Math.min(waves.canary, next + waves.size, ends[1])
      : Math.min(...ends, next + waves.size);
  };
  const betweenWaves = async (last: readonly Task[]): Promise<void> => {
    if (waves.delay > 0) await sleep(waves.delay, halt);
    if (settings.rollout.pause && !halt.aborted) {
      await writer.committed(false).catch(() => {});
      if (!await options.mayGoOn?.({ last, next: tasks.slice(next, waveEnd()) })) {
        rolloutStop.abort("it was told not to go on");
      }
    }
    if (!halt.aborted) await recheck(last);
  };

  kill.addEventListener("abort", killAll);
  if (detach) writer.failed.addEventListener("abort", killAll);
  try {
    tasks.forEach(({ earlier }, index) => earlier && begun.set(index, runTask(index)));
    await recheck(plan.earlierWave ?? []);
    while (startsTasks(options.attendance) && next < tasks.length && !halt.aborted && !isAnyLeft) {
      const first = next;
      await runUpTo(waveEnd());
      if (next < tasks.length && !isAnyLeft && !begun.has(next)) await betweenWaves(tasks.slice(first, next));
    }
    await Promise.all(begun.values());
  } finally {
    kill.removeEventListener("abort", killAll);
    cancellations[Symbol.dispose]();
    await action.cleanUp?.();
  }
  return tasks.slice(next).some(({ earlier }) => !earlier) ? rolloutStop.signal.reason : undefined;
}

function startsTasks({ purpose }: Pick<Attendance, "purpose"> = { purpose: "start" }): boolean {
  return purpose === "start" || purpose === "follow";
}

async function gatedRunners(gates: Gates, context: JobContext): Promise<(task: Task) => GatedRun> {
  const { GatedRun } = await import("./gates/gated_run.ts");
  return (task) => new GatedRun(task, gates, context);
}

async function detachedRunners(
  attendance: Attendance,
  context: JobContext,
  spool: Spool | undefined,
): Promise<(task: Task) => Runner | undefined> {
  const { DetachedRun } = await import("./detached/detached_run.ts");
  const job = new DetachedJob(attendance, context, spool);
  return (task) => task.on.target.kind === "dns" ? undefined : new DetachedRun(task, task.on.target, job);
}

function withoutStdin({ code, suggestion }: AstuError): AstuError {
  return new AstuError(
    code === "CANCELED" ? code : "STORE_FAILED",
    "killed, as the rest of its stdin could not be had",
    { suggestion },
  );
}
