import { makeAction } from "../actions/table.ts";
import { type AstuError, toAstuError } from "../base/error.ts";
import type { Attendance } from "../engine/detached/detached_job.ts";
import { planTasks } from "../engine/plan.ts";
import { Spool } from "../engine/spool.ts";
import type { Job, JobTarget, Task } from "../store/records.ts";
import { readDetached } from "../store/writing/detached_job.ts";
import type { JobWriter } from "../store/writing/job_writer.ts";
import { overSecrets, type ResumeOptions, sandboxDropped } from "./plan_resume.ts";
import { type PlannedJob, plannedJob } from "./planned_job.ts";
import type { StoredRequest } from "./request.ts";
import { retarget } from "./retarget.ts";
import { TargetFinder } from "./target_finder.ts";
import type { Workspace } from "./workspace.ts";

export interface AttendOptions
  extends
    Pick<ResumeOptions, "secrets" | "plugins" | "warn" | "signal">,
    Pick<Attendance, "purpose" | "reconnectFor"> {}

/** A detached job's stored request again, from where its tasks have got to. `writer` is the job's, just taken up. */
export async function planAttendance(
  workspace: Workspace,
  job: Job,
  writer: JobWriter,
  options: AttendOptions,
): Promise<PlannedJob> {
  const { purpose, reconnectFor, warn } = options;
  const store = workspace.store();
  const { settings, tasks } = readDetached(store, job);
  const stored = settings as StoredRequest;
  const { allowNet, secrets } = stored.access;
  if (allowNet && !workspace.settings.sandboxed) throw sandboxDropped(job, allowNet);
  const plugins = options.plugins ?? stored.access.plugins;
  const request = { ...stored, access: { ...stored.access, plugins, secrets: overSecrets(secrets, options.secrets) } };
  const finder = new TargetFinder(workspace, request);
  const unfinished = tasks.filter(({ earlier, on }) =>
    (earlier?.status ?? "running") === "running" && on.target.kind !== "dns"
  );
  const refusals = await movedTargets(
    unfinished,
    (some) => retarget({ job, tasks: some, targets: [] }, request, finder, workspace, options),
  );
  const spool = stored.spooled ? Spool.reopen(store.folder.spool(job.id)) : undefined;
  // No task is sent before stdin is whole, so without it none has been.
  if (stored.spooled && !spool) writer.leaveOpen(true);
  return await plannedJob(workspace, {
    id: job.id,
    request,
    plan: planTasks(await makeAction(request.action), stored.pace, stored.spooled && !spool ? [] : tasks),
    shard: job.shard,
    targets: [...new Set(unfinished.map(({ on }) => on.target))],
    sshConfig: finder.sshConfig,
    warn,
    attendance: { jobId: job.id, purpose, reconnectFor, refusals },
    open: () => writer,
    spool: spool && (() => spool),
  });
}

/** One target that has moved must not keep the others from being collected. */
async function movedTargets(
  tasks: readonly Task[],
  check: (some: readonly Task[]) => Promise<unknown>,
): Promise<Map<JobTarget, AstuError>> {
  const moved = new Map<JobTarget, AstuError>();
  await check(tasks).catch(async () => {
    for (const [on, some] of Map.groupBy(tasks, (task) => task.on)) {
      await check(some).catch((error) => moved.set(on, toAstuError(error)));
    }
  });
  return moved;
}
