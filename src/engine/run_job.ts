import type { Driver } from "../drivers/driver.ts";
import type { JobWriter } from "../store/job_writer.ts";
import { broadcast, type Listener } from "./events.ts";
import type { Plan } from "./plan.ts";
import { recorder } from "./recorder.ts";
import { TaskRun } from "./task_run.ts";

export interface RunOptions {
  readonly driver: Driver;
  readonly listeners: readonly Listener[];
}

/** Runs a plan's tasks in order, so many at once, and stores each result as it arrives. Throws if the store fails. */
export async function runJob(plan: Plan, writer: JobWriter, { driver, listeners }: RunOptions): Promise<void> {
  const { action, settings, tasks } = plan;
  const job = { action, settings, driver, emit: broadcast([recorder(writer, settings), ...listeners]) };
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < tasks.length && !writer.failed.aborted) await new TaskRun(tasks[next++], job).run();
  };
  await Promise.all(Array.from({ length: Math.min(settings.concurrency, tasks.length) }, work));
  writer.finish();
}
