import { tryLockJob } from "../job_lock.ts";
import { targetsByNumber } from "../queries/job_targets.ts";
import { noteLatestJob } from "../queries/latest_job.ts";
import { phasesOf } from "../queries/tasks.ts";
import type { Job, Task } from "../records.ts";
import type { Store } from "../store.ts";
import type { TaskStatus } from "../task_status.ts";
import { UNSTART } from "./close_job.ts";
import { NEXT_TURN } from "./create_job.ts";
import { JobWriter } from "./job_writer.ts";
import { givenSettings } from "./private_options.ts";

interface TaskRow {
  id: number;
  target: number;
  param: string | null;
  status: TaskStatus;
  sent: number;
  folder: string | null;
  phases: string | null;
}

/** The writer of a detached job, unless that has ended or another process holds it. */
export function takeUpDetached(store: Store, job: Job): JobWriter | undefined {
  const { database } = store;
  using undo = new DisposableStack();
  const writer = database.transaction(() => {
    const isOpen = database.get("SELECT 1 FROM job WHERE key = ? AND open AND detached", job.key);
    const lock = undo.use(isOpen ? tryLockJob(store, job.id) : undefined);
    if (lock) database.run(UNSTART, job.key);
    return lock && new JobWriter(store, job.key, lock);
  });
  undo.move();
  return writer;
}

/** Whether a process runs this job now. One that is not detached is closed by the next reader once none does. */
export function isHeld(store: Store, job: Job): boolean {
  return store.database.transaction(() => {
    if (!store.database.get("SELECT 1 FROM job WHERE key = ? AND open", job.key)) return false;
    using lock = tryLockJob(store, job.id);
    return !lock;
  });
}

/** The job's settings, and the tasks of its first run or latest resume, each with how far it has got. */
export function readDetached(store: Store, job: Job): { settings: unknown; tasks: Task[] } {
  const { database } = store;
  using _moment = database.snapshot();
  const { settings, resumes } = database.get<{ settings: string; resumes: number }>(
    "SELECT settings, resumes FROM job WHERE key = ?",
    job.key,
  )!;
  const targets = targetsByNumber(store, job, "1");
  const tasks = database.all<TaskRow>(
    "SELECT id, target, param, status, sent, folder, phases FROM task WHERE job = ? AND round = ? ORDER BY id",
    job.key,
    resumes,
  ).map(({ id, target, param, status, sent, folder, phases }): Task => ({
    id,
    on: targets.get(target)!,
    param: param ?? undefined,
    sentBefore: status === "pending" && sent === 1,
    earlier: status === "pending"
      ? undefined
      : { status, ...status === "running" && { folder: folder!, phases: phasesOf(phases) } },
  }));
  return { settings: givenSettings(store.folder, job.id, settings), tasks };
}

/** Makes it the job that `last` means. */
export function makeLatest(store: Store, job: Job): void {
  store.database.transaction(() => store.database.run(`UPDATE job SET turn = ${NEXT_TURN} WHERE key = ?`, job.key));
  noteLatestJob(store, job.id);
}
