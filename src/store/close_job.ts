import { tryLockJob } from "./job_lock.ts";
import type { Store } from "./store.ts";
import { changeStatus } from "./task_status.ts";

const LOSE = changeStatus("lost", ["sent = 1", "error_code = 'CANCELED'", "error = ?", "suggestion = ?"]);
const CHECK_THEN_RESUME = "Check what it did on the host. 'astu resume --include-lost' runs it again.";

/** Gives a final status to each task that has none, inside the caller's transaction. */
export function closeJob({ database }: Store, key: number): void {
  database.run(`${LOSE} AND job = ? AND sent`, "astu stopped before it saw the command end", CHECK_THEN_RESUME, key);
  database.run(`${changeStatus("canceled")} AND job = ?`, key);
  database.run("UPDATE job SET open = 0 WHERE key = ?", key);
}

/** Closes a job whose process died, inside the caller's transaction. Returns false if the job is still running. */
export function closeIfAbandoned(store: Store, key: number): boolean {
  const job = store.database.get<{ id: string; opened_at: number }>(
    "SELECT id, opened_at FROM job WHERE key = ? AND open",
    key,
  );
  if (!job) return true;
  using lock = tryLockJob(store, job.id);
  if (!lock) return false;
  // Commits are not flushed to the disk one by one, so a power cut may have taken some "sent" marks with it.
  if (bootedAt() > job.opened_at) {
    const error = "this machine restarted during the job, and the command may have been sent";
    store.database.run(`${LOSE} AND job = ? AND NOT sent`, error, CHECK_THEN_RESUME, key);
  }
  closeJob(store, key);
  lock.remove();
  return true;
}

function bootedAt(): number {
  return (Date.now() - (Deno.osUptime() + 1) * 1000) * 1000;
}
