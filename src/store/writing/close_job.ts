import { removeFile } from "../data_folder.ts";
import { isOutOfSpace } from "../database.ts";
import { tryLockJob } from "../job_lock.ts";
import { keepPartialOutput } from "../output/partial_output.ts";
import { settleAttempts } from "./attempts.ts";
import { leavesWork } from "./remaining_work.ts";
import { releaseReserve } from "../space/room.ts";
import type { Store } from "../store.ts";
import { changeStatus } from "../task_status.ts";

const LOSE = changeStatus("lost", ["sent = 1", "error_code = 'CANCELED'", "error = ?", "suggestion = ?"]);
const checkThenResume = (jobId: string): string =>
  `Check what it did on the host. 'astu resume -j ${jobId} --include-lost' runs it again.`;

const HOOK_UNSEEN = "astu stopped before it saw a local hook end";
const CHECK_UNSEEN = "its own work is done, and astu stopped before the rest";
const repeatsHook = (jobId: string): string =>
  `Check what the hook did. 'astu resume -j ${jobId} --include-lost' runs it again, and goes on from there.`;

/** Makes the tasks of a detached job pending again that were being started, and had not been sent. */
export const UNSTART = `${changeStatus("pending")} AND status = 'running' AND folder ISNULL AND job = ?`;

/** Cancels one task or all, if they have yet to start. One that was lost in an earlier run is lost still. */
export function cancelPending({ database }: Store, key: number, task?: number): void {
  const which = "AND status = 'pending' AND job = ? AND id BETWEEN ? AND ?";
  const range = [key, task ?? 0, task ?? Number.MAX_SAFE_INTEGER];
  database.run(`${LOSE} ${which} AND sent`, "lost in an earlier run, and not sent again: canceled", null, ...range);
  database.run(`${changeStatus("canceled")} ${which}`, ...range);
}

/** Gives a final status to each task that has none, and deletes what no resume needs, inside the caller's transaction. */
export function closeJob({ database, folder }: Store, key: number): void {
  const { id } = database.get<{ id: string }>("SELECT id FROM job WHERE key = ?", key)!;
  keepPartialOutput(database, key);
  database.run(
    `${LOSE} AND job = ? AND 'sent' IN (gates ->> 'before', gates ->> 'after')`,
    HOOK_UNSEEN,
    repeatsHook(id),
    key,
  );
  database.run(
    `${LOSE} AND job = ? AND gates -> 'result' NOTNULL`,
    CHECK_UNSEEN,
    `'astu resume -j ${id}' goes on from there.`,
    key,
  );
  database.run(`${LOSE} AND job = ? AND sent`, "astu stopped before it saw the command end", checkThenResume(id), key);
  database.run(`${changeStatus("canceled")} AND job = ?`, key);
  settleAttempts(database, key);
  database.run("UPDATE job SET open = 0 WHERE key = ?", key);
  if (!leavesWork(database, key)) [folder.privateOptions(id), folder.spool(id)].forEach(removeFile);
}

/** Closes a job whose process died. Returns false if the job is still running, as a detached one does with none. */
export function closeIfAbandoned(store: Store, key: number): boolean {
  const close = (): boolean => store.database.transaction(() => closeUnlessLocked(store, key));
  try {
    return close();
  } catch (error) {
    if (!isOutOfSpace(error)) throw error;
    // The full disk may be what it died of, and which hosts got the command is then the first thing to know.
    releaseReserve(store.folder);
    return close();
  }
}

function closeUnlessLocked(store: Store, key: number): boolean {
  const job = store.database.get<{ id: string; opened_at: number; detached: number }>(
    "SELECT id, opened_at, detached FROM job WHERE key = ? AND open",
    key,
  );
  if (!job) return true;
  if (job.detached) return false;
  using lock = tryLockJob(store, job.id);
  if (!lock) return false;
  // Commits are not flushed to the disk one by one, so a power cut may have taken some "sent" marks with it.
  if (bootedAt() > job.opened_at) {
    const error = "this machine restarted during the job, and the command may have been sent";
    keepPartialOutput(store.database, key);
    store.database.run(`${LOSE} AND job = ? AND NOT sent`, error, checkThenResume(job.id), key);
  }
  closeJob(store, key);
  lock.remove();
  return true;
}

/** Gives a final status to the tasks of each job whose process died. Returns the IDs of the jobs that do still run. */
export function closeAbandonedJobs(store: Store): string[] {
  const { database } = store;
  return database.all<{ key: number; id: string }>("SELECT key, id FROM job WHERE open")
    .filter(({ key }) => !closeIfAbandoned(store, key))
    .map(({ id }) => id);
}

function bootedAt(): number {
  return (Date.now() - (Deno.osUptime() + 1) * 1000) * 1000;
}
