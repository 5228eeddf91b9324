import { isOutOfSpace } from "../database.ts";
import { closeIfAbandoned } from "../writing/close_job.ts";
import type { Job } from "../records.ts";
import type { Store } from "../store.ts";
import { STATUSES, type TaskStatus } from "../task_status.ts";

/** `stopped` has canceled or lost tasks, and `partial` lacks shards. The first that applies counts. */
export type JobState = "running" | "stopped" | "partial" | "failed" | "complete";

export interface JobStanding {
  readonly job: Job;
  readonly state: JobState;
  readonly counts: Readonly<Record<TaskStatus, number>>;
}

/** How a job stands. It is right on a full disk too, where the end of a job whose process died cannot be stored. */
export function standingOf(store: Store, job: Job): JobStanding {
  const running = job.open && isRunning(store, job);
  const status = running
    ? "status"
    : "iif(status NOT IN ('pending', 'running'), status, iif(sent, 'lost', 'canceled'))";
  const columns = STATUSES.map((name) => `count(*) FILTER (WHERE status = '${name}') AS ${name}`);
  const counts = store.database.get<JobStanding["counts"]>(
    `SELECT ${columns.join()} FROM (SELECT ${status} AS status FROM task WHERE job = ?)`,
    job.key,
  )!;
  const state = running
    ? "running"
    : counts.canceled + counts.lost > 0
    ? "stopped"
    : job.missingShards.length > 0
    ? "partial"
    : counts.failed > 0
    ? "failed"
    : "complete";
  return { job, state, counts };
}

function isRunning(store: Store, { key }: Job): boolean {
  try {
    return !closeIfAbandoned(store, key);
  } catch (error) {
    // Nothing is written for a job that is running.
    if (isOutOfSpace(error)) return false;
    throw error;
  }
}
