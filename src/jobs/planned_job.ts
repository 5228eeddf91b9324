import { plural } from "../base/plural.ts";
import type { Secrets } from "../base/secrets.ts";
import { startsProcesses } from "../drivers/ssh/settings.ts";
import type { Action } from "../engine/action.ts";
import { chooseConcurrency } from "../engine/concurrency.ts";
import type { Attendance } from "../engine/detached/detached_job.ts";
import { logEvents } from "../engine/log_events.ts";
import type { Plan } from "../engine/plan.ts";
import type { RunJobOptions } from "../engine/run_job.ts";
import { type JobEnd, runToEnd } from "../engine/run_to_end.ts";
import type { JobSettings } from "../engine/settings.ts";
import type { Spool } from "../engine/spool.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { JobWriter } from "../store/writing/job_writer.ts";
import type { Shard } from "../store/records.ts";
import type { Resolved } from "../targets/target.ts";
import { openDriver } from "./open_driver.ts";
import { settingsOf } from "./pace.ts";
import type { JobRequest, StoredRequest } from "./request.ts";
import { reviewSsh, type SshReview } from "./review.ts";
import { threadingFor } from "./threading.ts";
import type { Workspace } from "./workspace.ts";

export type Warn = (message: string) => void;

/** A job that can be shown and confirmed, whether it is new or resumed. Nothing is stored or touched yet. */
export interface PlannedJob {
  readonly id: string;
  readonly request: StoredRequest;
  readonly plan: Plan;
  readonly shard?: Shard;
  readonly review: SshReview;
  /** Loads its drivers, which refuse what they can without touching a target. */
  load(secrets: Secrets): Promise<LoadedJob>;
}

export interface LoadedJob extends AsyncDisposable {
  /** Stores the job, or throws, before it returns. The promise rejects only where astu itself failed. */
  start(controls: Controls): Promise<JobEnd>;
}

/** How a caller watches and stops a job. Each listener gets every event, and holds its task back until it settles. */
export interface Controls extends Pick<RunJobOptions, "listeners" | "drain" | "kill" | "hurry" | "mayGoOn"> {
  /** So many worker threads, in place of as many as the job turns out to need. */
  readonly threads?: number;
}

/** What a new job and a resumed one each bring to the one path. */
export interface JobParts extends Omit<PlannedJob, "review" | "load"> {
  /** All that its tasks may reach. */
  readonly targets: readonly Resolved[];
  readonly sshConfig: SshConfig;
  readonly warn: Warn;
  /** Stores its tasks as pending, and takes its lock. */
  open(): JobWriter;
  spool?(): Spool;
  /** For a detached job that was started before. */
  readonly attendance?: Attendance;
}

/** The request's pace, as these targets and this machine allow it. */
export function fitPace(
  { machine }: Workspace,
  { pace, access, action }: JobRequest<Action>,
  { targets, sshConfig, warn }: Pick<JobParts, "targets" | "sshConfig" | "warn">,
): JobSettings {
  const spawns = startsProcesses(access.ssh, sshConfig, targets);
  const { concurrency, lowered } = chooseConcurrency(pace.concurrency, targets, machine, spawns);
  if (lowered && pace.concurrency) warn(`the open-file limit allows only ${concurrency} tasks at once`);
  return settingsOf(pace, action, concurrency);
}

function mayUseHolder({ holding, settings: { holder } }: Workspace, { request, plan, sshConfig }: JobParts): boolean {
  const { keepMs } = request.access;
  if (!holder || holding || plan.action.interactive || plan.action.name === "ping" || keepMs === 0) return false;
  return keepMs !== undefined || sshConfig.mayPersist || holder.mayExist();
}

export async function plannedJob(workspace: Workspace, parts: JobParts): Promise<PlannedJob> {
  const { id, request, plan, shard, targets, sshConfig, warn } = parts;
  const { log, folder, sandboxed } = workspace.settings;
  const review = await reviewSsh(request, targets, sshConfig, sandboxed);
  review.warnings.forEach((warning) => warn(warning));

  const reached = plan.gates?.before ?? plan.gates?.after ? [...targets, { kind: "local" } as const] : targets;
  const load = async (secrets: Secrets): Promise<LoadedJob> => {
    const kept = mayUseHolder(workspace, parts)
      ? await (await import("./held/reach_holder.ts")).reachHolder(workspace, request, reached, sshConfig, secrets)
      : undefined;
    const throughHolder = kept && ((direct: typeof kept.direct) => Object.assign(kept, { direct }));
    const driver = await openDriver(workspace, request, reached, sshConfig, secrets, plan.tasks.length, throughHolder);
    const run = async (writer: JobWriter, { threads, listeners, ...signals }: Controls) => {
      using _writer = writer;
      using spool = parts.spool?.();
      log.write("info", `job ${id}: running ${plural(plan.tasks.length, "task")}`);
      const attendance = plan.settings.detach && (parts.attendance ?? { jobId: id, purpose: "start" as const });
      const threading = attendance || kept ? undefined : threadingFor(workspace, parts, threads);
      const all = [logEvents(log.module("engine")), ...listeners];
      return await runToEnd(
        plan,
        writer,
        { ...signals, driver, secrets, listeners: all, spool, threading, attendance },
        folder.spool(id),
      );
    };
    return {
      start: (controls) => run(parts.open(), controls),
      [Symbol.asyncDispose]: () => driver[Symbol.asyncDispose](),
    };
  };
  return { id, request, plan, shard, review, load };
}
