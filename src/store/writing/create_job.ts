import { nowMicros } from "../../base/time/clock.ts";
import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { targetUri } from "../../targets/format.ts";
import { removeFile } from "../data_folder.ts";
import { type JobLock, tryLockJob } from "../job_lock.ts";
import { JobWriter } from "./job_writer.ts";
import { refuseNameInUse } from "./name_in_use.ts";
import { noteLatestJob } from "../queries/latest_job.ts";
import { storedSettings } from "./private_options.ts";
import type { Field, JobTarget, Shard, Task } from "../records.ts";
import { fillReserve } from "../space/room.ts";
import type { Store } from "../store.ts";
import { hasName, targetColumns } from "../target_row.ts";

export const NEXT_TURN = "(SELECT coalesce(max(turn), 0) + 1 FROM job)";

export interface NewJob {
  readonly id: string;
  readonly name?: string;
  readonly action: string;
  readonly command: string;
  readonly fields: readonly Field[];
  /** All that a resume needs besides the targets, as JSON data. */
  readonly settings: unknown;
  /** A check on the way to other work, which must not take the place of the latest job. */
  readonly onlyLooks?: boolean;
  readonly detached?: boolean;
  readonly targets: readonly JobTarget[];
  /** Those of one target stand together, in the targets' order. */
  readonly tasks: readonly Task[];
  readonly shard?: Shard;
  /** Where each of a shard's targets stands in the whole set. */
  readonly places?: readonly number[];
}

/** Stores a job with every task pending, and returns its writer, which holds the job's lock. */
export function createJob(store: Store, job: NewJob): JobWriter {
  const { database } = store;
  // A job that could not be stored leaves no secret behind.
  using undo = new DisposableStack();
  undo.defer(() => removeFile(store.folder.privateOptions(job.id)));
  const writer = openForWriting(store, job, () => {
    refuseNameInUse(store, job);
    const now = nowMicros();
    const { id: key } = database.run(
      `INSERT INTO job (id, name, started_at, opened_at, turn, open, action, command, fields, settings, target_count,
           task_count, has_names, has_params, run, shard)
         VALUES (?, ?, ?, ?, ${job.onlyLooks ? 0 : NEXT_TURN}, 1, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      job.id,
      job.name ?? null,
      now,
      now,
      job.action,
      redact(job.command),
      JSON.stringify(job.fields),
      storedSettings(store.folder, job, job.shard?.run),
      job.targets.length,
      job.tasks.length,
      Number(job.targets.some(hasName)),
      Number(job.tasks.some((task) => task.param !== undefined)),
      job.shard ? JSON.stringify(job.shard.run) : null,
      job.shard?.index ?? null,
    );
    if (job.detached) database.run("UPDATE job SET detached = 1 WHERE key = ?", key);
    insertTasks(store, key, job);
    return key;
  });
  undo.move();
  return writer;
}

/** Commits `open`, which leaves a job open and returns its key, together with taking that job's lock. */
export function openForWriting(store: Store, job: Pick<NewJob, "id" | "onlyLooks">, open: () => number): JobWriter {
  let lock: JobLock | undefined;
  try {
    fillReserve(store.folder);
    const writer = store.database.durableTransaction(() => {
      const key = open();
      lock = tryLockJob(store, job.id);
      if (lock) return new JobWriter(store, key, lock);
      throw new AstuError("LOCK_HELD", `another process holds job ${job.id}`, {
        suggestion: "Try again when it has ended.",
      });
    });
    if (!job.onlyLooks) noteLatestJob(store, job.id);
    return writer;
  } catch (error) {
    lock?.[Symbol.dispose]();
    throw error;
  }
}

function insertTasks(store: Store, key: number, { tasks, places }: NewJob): void {
  let number = 0;
  let last: JobTarget | undefined;
  for (const { id, on, param } of tasks) {
    if (on !== last) {
      last = on;
      insertTarget(store, key, ++number, on, places?.[number - 1]);
    }
    store.database.run("INSERT INTO task (job, id, target, param) VALUES (?, ?, ?, ?)", key, id, number, param ?? null);
  }
}

export function insertTarget(
  { database }: Store,
  key: number,
  number: number,
  on: JobTarget,
  place?: number,
  shard?: number,
): void {
  database.run(
    `INSERT INTO target (job, number, uri, name, one_of_several, ansible, key_file, proxy, identity,
       host, user, ip, place, shard, vars)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    key,
    number,
    targetUri(on.target),
    ...targetColumns(on.target),
    on.identity,
    on.host ?? null,
    on.user ?? null,
    on.ip ?? null,
    place ?? null,
    shard ?? null,
    on.vars ? JSON.stringify(on.vars) : null,
  );
}
