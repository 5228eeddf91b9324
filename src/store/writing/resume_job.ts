import { nowMicros } from "../../base/time/clock.ts";
import { AstuError } from "../../base/error.ts";
import { targetUri } from "../../targets/format.ts";
import { setAttemptAside } from "./attempts.ts";
import { closeAbandonedJobs } from "./close_job.ts";
import { NEXT_TURN, openForWriting } from "./create_job.ts";
import { targetsByNumber } from "../queries/job_targets.ts";
import { AWAITS_GATES, progressToKeep } from "../queries/gates.ts";
import type { JobWriter } from "./job_writer.ts";
import { findJob } from "../queries/jobs.ts";
import { givenSettings } from "./private_options.ts";
import type { Job, JobTarget, Task } from "../records.ts";
import { isResumable } from "./remaining_work.ts";
import { LATEST_VERSION } from "../schema.ts";
import type { Store } from "../store.ts";
import { changeStatus } from "../task_status.ts";

export interface Including {
  /** Failed tasks whose command was never sent. */
  readonly unreached: boolean;
  readonly lost: boolean;
  /** Every failed task, sent or not. */
  readonly failed?: boolean;
}

/** What is left of a job, as it stood at one moment. */
export interface Remainder {
  readonly job: Job;
  /** Absent where no task is left. */
  readonly settings: unknown;
  readonly tasks: readonly Task[];
  /** The IDs of those that were sent and failed. */
  readonly failedAfterSending: ReadonlySet<number>;
  /** Every target of the job, those with nothing left too. */
  readonly targets: readonly JobTarget[];
  /** Changes whenever a process takes the job up. */
  readonly turn: number;
}

function toResume({ unreached, lost, failed = false }: Including): string {
  return `(status = 'canceled' OR ${AWAITS_GATES} OR (status = 'failed' AND (${failed} OR (${unreached} AND NOT sent))) OR (${lost} AND status = 'lost'))`;
}

/** The jobs that were taken up since then and that a resume would go on with, newest first, with how many tasks. */
export function unfinishedJobs(store: Store, since: number, including: Including): { job: Job; left: number }[] {
  closeAbandonedJobs(store);
  return store.database.all<{ id: string; action: string; remaining: number }>(
    `SELECT job.id, action, count(*) AS remaining FROM job CROSS JOIN task ON task.job = key
     WHERE opened_at >= ? AND turn > 0 AND NOT imported AND NOT open AND ${toResume(including)}
     GROUP BY key ORDER BY turn DESC`,
    since,
  ).filter(({ action }) => isResumable(action)).map(({ id, remaining }) => ({
    job: findJob(store, id),
    left: remaining,
  }));
}

/** The tasks that were neither sent nor failed, and those that are asked for besides. */
export function readRemainder(store: Store, job: Job, including: Including): Remainder {
  const { database } = store;
  using _moment = database.snapshot();
  const row = database.get<{ settings: string; turn: number; open: number }>(
    "SELECT settings, turn, open FROM job WHERE key = ?",
    job.key,
  );
  if (!row || row.open) throw takenUp(job, "is still running");
  if (database.version !== LATEST_VERSION) {
    throw new AstuError("STORE_FAILED", "the disk has no room to upgrade the stored jobs", {
      suggestion: "Free some, as with 'astu gc', and resume again.",
    });
  }
  const targets = targetsByNumber(store, job, "1");
  const rows = database.all<
    { id: number; target: number; param: string | null; sent: number; status: string; gates: string | null }
  >(
    `SELECT id, target, param, sent, status, gates FROM task WHERE job = ? AND ${toResume(including)} ORDER BY id`,
    job.key,
  );
  const failedAfterSending = new Set(
    rows.filter(({ status, sent }) => status === "failed" && sent).map(({ id }) => id),
  );
  const tasks = rows.map(({ id, target, param, sent, status, gates }) => ({
    id,
    on: targets.get(target)!,
    param: param ?? undefined,
    sentBefore: sent === 1 && status !== "failed",
    gates: progressToKeep(status, gates),
  }));
  const settings = tasks.length > 0 ? givenSettings(store.folder, job.id, row.settings) : undefined;
  return { job, settings, tasks, failedAfterSending, targets: [...targets.values()], turn: row.turn };
}

/** A lost task keeps its "sent" mark: one that does not get to run again is lost still. */
const RESET = changeStatus(
  "pending",
  [
    ...["error", "error_code", "suggestion", "phases", "folder"].map((column) => `${column} = NULL`),
    "cancel = 0",
    "round = (SELECT resumes FROM job WHERE key = task.job)",
  ],
);

/** A new `--batch-by` adds a variable. */
const KEEP_VARS = `UPDATE target SET vars = ?3
  WHERE job = ?1 AND number = (SELECT target FROM task WHERE job = ?1 AND id = ?2) AND vars IS NOT ?3`;

/**
 * Makes these tasks of the remainder pending again, and returns the job's writer, unless another process has taken the
 * job up meanwhile. A task whose name did not resolve before may bring the target that it now resolves to. `pace`
 * takes the place of the job's own.
 */
export function reopenJob(store: Store, { job, turn }: Remainder, tasks: readonly Task[], pace?: object): JobWriter {
  const { database } = store;
  return openForWriting(store, job, () => {
    const { changes } = database.run(
      `UPDATE job SET open = 1, opened_at = ?, turn = ${NEXT_TURN}, resumes = resumes + 1
       WHERE key = ? AND turn = ? AND NOT open`,
      nowMicros(),
      job.key,
      turn,
    );
    if (changes === 0) throw takenUp(job, "was resumed or deleted by another process after this plan was made");
    if (pace) {
      const sql = "UPDATE job SET settings = json_set(settings, '$.pace', json(?)) WHERE key = ?";
      database.run(sql, JSON.stringify(pace), job.key);
    }
    for (const { id, on, gates } of tasks) {
      setAttemptAside(database, job.key, id);
      if (on.vars) database.run(KEEP_VARS, job.key, id, JSON.stringify(on.vars));
      database.run(
        "UPDATE task SET gates = ? WHERE job = ? AND id = ?",
        gates ? JSON.stringify(gates) : null,
        job.key,
        id,
      );
      database.run(`${RESET} AND job = ? AND id = ?`, job.key, id);
      if (on.target.kind !== "dns") retarget(store, job, id, on);
    }
    return job.key;
  });
}

function retarget({ database }: Store, job: Job, task: number, { target, identity, ip }: JobTarget): void {
  const { changes } = database.run(
    `UPDATE target SET uri = ?3, name = ?4, identity = ?5, ip = ?6
     WHERE job = ?1 AND number = (SELECT target FROM task WHERE job = ?1 AND id = ?2) AND uri LIKE 'dns:%'`,
    job.key,
    task,
    targetUri(target),
    target.kind === "ip" ? target.name ?? null : null,
    identity,
    ip ?? null,
  );
  if (changes > 0 && target.kind === "ip") database.run("UPDATE job SET has_names = 1 WHERE key = ?", job.key);
}

function takenUp(job: Job, how: string): AstuError {
  return new AstuError("LOCK_HELD", `job ${job.id} ${how}`, {
    suggestion: `Two processes cannot run one job. 'astu attach ${job.id}' follows it.`,
  });
}
