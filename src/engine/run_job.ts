import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import type { Secrets } from "../base/secrets.ts";
import { sleep } from "../base/time/timer.ts";
import type { Driver } from "../drivers/driver.ts";
import type { JobWriter } from "../store/writing/job_writer.ts";
import type { Task } from "../store/records.ts";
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
  const running = new Set<Runner>();
  let next = 0;
  let failures = 0;
  let successes = 0;

  const killAll = (): void => running.forEach((run) => run.stop(new AstuError("CANCELED", "killed by an interrupt")));
  const runTask = async (task: Task): Promise<void> => {
    const run = pool?.runner(task) ?? new TaskRun(task, job);
    running.add(run);
    const { status } = await run.run();
    running.delete(run);
    if (status === "complete") successes++;
    if (status === "complete" || status === "canceled" || kill.aborted) return;
    if (action.countsAsFailure?.(task) ?? true) failures++;
    if (failures > waves.maxFailures) {
      rolloutStop.abort(`${plural(failures, "task")} failed, which is more than allowed`);
    } else if (next <= waves.canary) rolloutStop.abort("a canary failed");
  };

  const runUpTo = async (end: number): Promise<void> => {
    const workers: Promise<void>[] = [];
    const widen = (): void => {
      // The canaries were chosen to go together.
      const width = Math.min(settings.concurrency, waves.widening && end > waves.canary ? 1 + successes : Infinity);
      while (workers.length < width && next < end && !halt.aborted) workers.push(work());
    };
    const work = async (): Promise<void> => {
      while (next < end && !halt.aborted) {
        await runTask(tasks[next++]);
        widen();
      }
    };
    widen();
    for (const worker of workers) await worker;
  };

  kill.addEventListener("abort", killAll);
  try {
    while (next < tasks.length && !halt.aborted) {
      const barrier = action.barriers?.find((count) => count > next) ?? tasks.length;
      await runUpTo(Math.min(next < waves.canary ? waves.canary : barrier, next + waves.size));
      if (next < tasks.length && waves.delay > 0) await sleep(waves.delay, halt);
    }
  } finally {
    kill.removeEventListener("abort", killAll);
    await action.cleanUp?.();
  }
  return next < tasks.length ? rolloutStop.signal.reason : undefined;
}

function withoutStdin({ code, suggestion }: AstuError): AstuError {
  return new AstuError(
    code === "CANCELED" ? code : "STORE_FAILED",
    "killed, as the rest of its stdin could not be had",
    { suggestion },
  );
}
