import { AstuError } from "../../base/error.ts";
import type { JobQuery } from "../../kinds/job/kind.ts";
import { kindOf, restoreTarget } from "../../targets/kind_of.ts";
import type { Resolved } from "../../targets/target.ts";
import { findJob } from "./jobs.ts";
import type { Job, JobTarget } from "../records.ts";
import { Selection } from "./selection.ts";
import type { Store } from "../store.ts";
import type { TaskStatus } from "../task_status.ts";
import { refuseUndecided } from "./undecided.ts";

interface TargetRow {
  number: number;
  uri: string;
  name: string | null;
  one_of_several: number;
  ansible: string | null;
  key_file: string | null;
  proxy: string | null;
  identity: string;
  host: string | null;
  user: string | null;
  ip: string | null;
  vars: string | null;
}

/** The targets that have a task which the query picks, in the job's order. See `Selection` for `unfinished`.
 * The query's `tests` are the caller's to apply, who gives the `tasks` that pass them. */
export function jobTargets(
  store: Store,
  query: JobQuery,
  tasks?: readonly number[],
): { job: Job; targets: JobTarget[]; unfinished: Resolved[] } {
  const job = findJob(store, query.job);
  using _moment = store.database.snapshot();
  const selection = new Selection(store, job, {
    ...query,
    tasks,
    statuses: query.statuses as TaskStatus[] | undefined,
  });
  refuseUndecided(selection);
  const targets = [...targetsByNumber(store, job, selection.where()).values()];
  const foreign = job.imported && targets.map(({ target }) => kindOf(target).notPortable).find(Boolean);
  if (foreign) throw new AstuError("TARGET_INVALID", `job ${job.id} was imported, so ${foreign.why}`, foreign);
  return { job, targets, unfinished: selection.unfinished() };
}

/** The targets of the job's tasks that meet an SQL condition. */
export function targetsByNumber(
  { database }: Store,
  job: Job,
  condition: string,
  ...values: string[]
): Map<number, JobTarget> {
  const rows = database.all<TargetRow>(
    `SELECT number, uri, name, one_of_several, ansible, key_file, proxy, identity, host, user, ip, vars FROM target
     WHERE job = ${job.key} AND number IN (SELECT target FROM task WHERE task.job = ${job.key} AND ${condition})
     ORDER BY number`,
    ...values,
  );
  return new Map(
    rows.map((
      { number, uri, name, one_of_several, ansible, key_file, proxy, identity, host, user, ip, vars },
    ) => [number, {
      target: restoreTarget({
        uri,
        name,
        oneOfSeveral: one_of_several === 1,
        ansible,
        keyFile: key_file,
        proxy,
        identity,
        ip,
      }),
      identity,
      host: host ?? undefined,
      user: user ?? undefined,
      ip: ip ?? undefined,
      ...vars && { vars: JSON.parse(vars) },
    }]),
  );
}

/** A job's settings as its row holds them, without what was kept private. An imported job has none. */
export function publicSettings({ database }: Store, job: Job): unknown {
  return JSON.parse(database.get<{ settings: string }>("SELECT settings FROM job WHERE key = ?", job.key)!.settings);
}
