import type { Action } from "../../engine/action.ts";
import { planTasks } from "../../engine/plan.ts";
import { DEFAULT_MAX_OUTPUT, type JobSettings } from "../../engine/settings.ts";
import type { StoredSettings } from "../../library/stored_settings.ts";
import { createJob } from "../../store/create_job.ts";
import type { JobTarget } from "../../store/records.ts";
import { uuidV7 } from "../../base/uuid.ts";
import type { Cli } from "../cli.ts";
import type { Prepared } from "../launch.ts";
import type { OpenedProject } from "./open.ts";

export interface ProjectJob {
  readonly action: Action;
  /** Where each stands until it is placed. */
  readonly tasks: readonly { readonly on: JobTarget; readonly param?: string }[];
  readonly concurrency: number;
  /** For each task. 0 is none. */
  readonly timeout: number;
  /** It only looks, so it does not become the latest job. */
  readonly aside: boolean;
}

const withJob = new WeakSet<Cli>();

/** A job whose tasks choose among the project's hosts. The project file stands for consent, so nothing is asked. */
export function projectJob(opened: OpenedProject, job: ProjectJob, cli: Cli): Prepared {
  const { hosts, ssh, sshConfig, secrets } = opened;
  const { action, concurrency, timeout, aside } = job;
  const settings: JobSettings = {
    concurrency,
    timeout,
    maxOutput: DEFAULT_MAX_OUTPUT,
    dedupe: [],
    retries: 0,
    rollout: {},
  };
  // A copy gives each task a target of its own in the store, which placing it then changes.
  const tasks = job.tasks.map(({ on, param }, index) => ({ id: index + 1, on: { ...on }, param }));
  const plan = planTasks(action, settings, tasks);
  const stored: StoredSettings = { action: action.options, job: settings, ssh, secrets, spooled: false };
  const { name, command, fields } = action;
  // The run's ID names its first job only.
  const id = withJob.has(cli) ? uuidV7() : cli.runId;
  withJob.add(cli);
  return {
    jobId: id,
    plan,
    notes: [],
    ssh,
    sshConfig,
    secrets,
    candidates: hosts.flatMap(({ aliases }) => aliases.map(({ on }) => on.target)),
    aside: true,
    open: () => createJob(cli.store, { ...plan, id, action: name, command, fields, settings: stored, aside }),
  };
}
