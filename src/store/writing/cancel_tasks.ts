import { targetsByNumber } from "../queries/job_targets.ts";
import type { Selection } from "../queries/selection.ts";
import { type Cancellation, CANCELLATIONS, type Job, type Task } from "../records.ts";
import type { Store } from "../store.ts";

const UNFINISHED = "status IN ('pending', 'running')";

export interface UnfinishedTask extends Task {
  readonly isRunning: boolean;
}

/** The selected tasks that have yet to end. */
export function unfinishedTasks(store: Store, selection: Selection): UnfinishedTask[] {
  const condition = `${selection.where()} AND ${UNFINISHED}`;
  using _moment = store.database.snapshot();
  const targets = targetsByNumber(store, selection.job, condition);
  return store.database.all<{ id: number; target: number; status: string }>(
    `SELECT id, target, status FROM task WHERE ${condition} ORDER BY id`,
  ).map(({ id, target, status }) => ({ id, on: targets.get(target)!, isRunning: status === "running" }));
}

/** Marks tasks for whichever process holds the job, now or later. */
export function askToCancel({ database }: Store, job: Job, tasks: readonly Task[], how: Cancellation): void {
  const mark = `UPDATE task SET cancel = max(cancel, ${CANCELLATIONS.indexOf(how) + 1}) WHERE job = ? AND id = ?`;
  database.durableTransaction(() => {
    for (const { id } of tasks) database.run(`${mark} AND ${UNFINISHED}`, job.key, id);
    database.run("UPDATE job SET cancels = cancels + 1 WHERE key = ?", job.key);
  });
}

/** Whether a task that was marked has yet to end. */
export function awaitsCancel({ database }: Store, job: Job): boolean {
  return database.get(`SELECT 1 FROM task WHERE job = ? AND cancel AND ${UNFINISHED}`, job.key) !== undefined;
}
