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
import { broadcast, type Listener } from "./events.ts";
import type { Plan } from "./plan.ts";
import { recorder } from "./recorder.ts";
import type { Spool } from "./spool.ts";
import { type JobContext, type Runner, TaskRun } from "./task_run.ts";
import type { Threading } from "./threads/pool.ts";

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
  const running = new Map<number, Runner>();
  const cancellations = new Cancellations(writer, running);
  let next = 0;
  let failures = 0;
  let successes = 0;
  let isAnyLeft = false;

  const killAll = (): void => running.forEach((run) => run.stop(new AstuError("CANCELED", "killed by an interrupt")));
  const count = (index: number, status: FinalStatus): void => {
    if (status === "complete") successes++;
    if (status === "complete" || kill.aborted) return;
    if (status !== "canceled" && (action.countsAsFailure?.(tasks[index]) ?? true)) failures++;
    if (failures > waves.maxFailures) {
      rolloutStop.abort(`${plural(failures, "task")} failed, which is more than allowed`);
    } else if (index < waves.canary && (status !== "canceled" || !halt.aborted)) {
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
    const run = detach?.(task) ?? pool?.runner(task) ?? new TaskRun(task, job);
    running.set(task.id, run);
    cancellations.tell(task.id);
    const outcome = await run.run();
    running.delete(task.id);
    if (outcome) count(index, outcome.status);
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

  kill.addEventListener("abort", killAll);
  if (detach) writer.failed.addEventListener("abort", killAll);
  try {
    tasks.forEach(({ earlier }, index) => earlier && begun.set(index, runTask(index)));
    while (startsTasks(options.attendance) && next < tasks.length && !halt.aborted && !isAnyLeft) {
      const barrier = action.barriers?.find((count) => count > next) ?? tasks.length;
      await runUpTo(Math.min(next < waves.canary ? waves.canary : barrier, next + waves.size));
      if (next < tasks.length && waves.delay > 0 && !isAnyLeft && !begun.has(next)) await sleep(waves.delay, halt);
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
