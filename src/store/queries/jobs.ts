import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { stepsBack } from "../job_name.ts";
import { closeIfAbandoned } from "../writing/close_job.ts";
import { latestJob } from "./latest_job.ts";
import type { Job, ShardedRun } from "../records.ts";
import type { Store } from "../store.ts";

interface JobRow {
  key: number;
  id: string;
  name: string | null;
  started_at: number;
  open: number;
  detached: number;
  action: string;
  command: string;
  fields: string;
  target_count: number;
  task_count: number;
  has_names: number;
  has_params: number;
  imported: number;
  run: string | null;
  shard: number | null;
  parts: string;
}

const SELECT =
  `SELECT key, id, name, started_at, open, detached, action, command, fields, target_count, task_count, has_names,
  has_params, imported, run, shard, (SELECT json_group_array(part.shard) FROM part WHERE part.job = key) AS parts
  FROM job`;

/** Jobs, newest first. A `limit` of 0 is none. */
export function listJobs({ database }: Store, limit = 0): Job[] {
  return database.all<JobRow>(`${SELECT} ORDER BY started_at DESC, key DESC LIMIT ${limit || -1}`).map(toJob);
}

/**
 * The job that `last`, `prev` or `last~N` means, the newest of that name, or the one whose ID starts or ends so. If its
 * process died, its unfinished tasks become lost or canceled first.
 */
export function findJob(store: Store, reference = "last"): Job {
  const rows = rowsMeant(store, reference);
  if (rows.length !== 1) throw notFound(reference, rows, store.folder.path);
  const job = toJob(rows[0]);
  return job.open && closeIfAbandoned(store, job.key) ? { ...job, open: false } : job;
}

function rowsMeant(store: Store, reference: string): JobRow[] {
  const { database } = store;
  const back = stepsBack(reference);
  if (back !== undefined) return database.all(`${SELECT} WHERE key = ?`, latestJob(store, { back })?.key ?? null);
  const named = database.get<JobRow>(`${SELECT} WHERE name = ? ORDER BY started_at DESC, key DESC LIMIT 1`, reference);
  return named ? [named] : database.all(
    `${SELECT} WHERE ?1 <> '' AND ?1 IN (substr(id, 1, length(?1)), substr(id, -length(?1)))
     ORDER BY key DESC LIMIT 4`,
    reference.toLowerCase(),
  );
}

function notFound(reference: string, rows: readonly JobRow[], folder: string): AstuError {
  if (rows.length > 1) {
    return new AstuError("JOB_NOT_FOUND", `"${reference}" matches more than one job`, {
      suggestion: `Give more of the ID, or its end: ${rows.map((row) => row.id).join(", ")}.`,
    });
  }
  const back = stepsBack(reference);
  if (back) {
    return new AstuError("JOB_NOT_FOUND", `"${reference}" goes back further than the jobs do`, {
      suggestion: "'astu jobs' lists them.",
    });
  }
  return back === 0
    ? new AstuError("JOB_NOT_FOUND", `there is no job in ${folder} yet`, {
      suggestion: "Run one first, as in: astu run -T HOST 'uname -r'",
    })
    : new AstuError("JOB_NOT_FOUND", `no job is named "${reference}", and no ID starts or ends so`, {
      suggestion: "'astu jobs' lists them.",
    });
}

function toJob(row: JobRow): Job {
  const run: ShardedRun | undefined = row.run === null ? undefined : JSON.parse(row.run);
  const present = new Set<number>(JSON.parse(row.parts));
  const expected = Array.from({ length: run && row.imported ? run.count : 0 }, (_, index) => index);
  return {
    key: row.key,
    id: row.id,
    name: row.name ?? undefined,
    startedAt: row.started_at,
    action: row.action,
    command: redact(row.command),
    fields: JSON.parse(row.fields),
    targetCount: row.target_count,
    taskCount: row.task_count,
    hasNames: row.has_names === 1,
    hasParams: row.has_params === 1,
    open: row.open === 1,
    detached: row.detached === 1,
    imported: row.imported === 1,
    shard: run && row.shard !== null ? { index: row.shard, run } : undefined,
    run,
    missingShards: expected.filter((index) => !present.has(index)),
  };
}
