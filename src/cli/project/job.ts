import type { Action } from "../../engine/action.ts";
import { planJob, type PlanOptions } from "../../jobs/plan_job.ts";
import type { Pace } from "../../jobs/request.ts";
import type { Cli } from "../cli.ts";
import type { Proposal } from "../job/propose.ts";
import type { OpenedProject } from "./open.ts";

export interface ProjectJob extends Required<Pick<PlanOptions, "tasks" | "onlyLooks">> {
  readonly action: Action;
  readonly pace: Pace;
}

const withJob = new WeakSet<Cli>();

/** A job whose tasks choose among the project's hosts and this machine. The project file stands for consent. */
export async function projectJob(
  opened: OpenedProject,
  { action, pace, ...options }: ProjectJob,
  cli: Cli,
): Promise<Proposal> {
  const { hosts, jobName: name, access, finder } = opened;
  const targets = [...hosts.flatMap(({ aliases }) => aliases.map(({ on }) => on.target)), { kind: "local" } as const];
  // The run's ID names its first job only.
  const id = withJob.has(cli) ? undefined : cli.runId;
  withJob.add(cli);
  const request = {
    name,
    targets: {},
    action,
    pace: { concurrency: options.tasks.length, dedupe: [], ...pace },
    access,
  };
  const job = await planJob(cli.workspace, request, { ...options, found: { targets, finder }, warn: cli.warn, id });
  return { job, silent: true };
}
