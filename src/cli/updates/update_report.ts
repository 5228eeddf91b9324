import type { Failure } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { Selection } from "../../store/queries/selection.ts";
import { selectResults, type TaskWithResult } from "../../store/queries/tasks.ts";
import { failedStep } from "../../store/update_failures.ts";
import { foldTargets } from "../../targets/fold.ts";
import type { HostPlan, UpdateRequest } from "../../updates/host_plan.ts";
import { type HostResult, type StepResult, stillUpgrading, unstarted } from "../../updates/result.ts";
import { APPLY, CHECK_REBOOT } from "../../updates/steps.ts";
import { type HostOutcome, needsReboot, updatesView } from "../../views/updates/updates.ts";
import type { Cli } from "../cli.ts";
import type { OwnReport } from "../job/report.ts";
import { labelOf } from "./machine_host.ts";

const MOST_SUGGESTIONS = 5;

/** The report of the update that this process has just run. */
export function updateReport(
  plans: readonly HostPlan[],
  results: ReadonlyMap<HostPlan, HostResult>,
  request: UpdateRequest,
  { store, runId }: Cli,
  inventoryFlag?: string,
): OwnReport {
  const tasks = [...selectResults(new Selection(store, findJob(store, runId)))];
  const hosts = tasks.map((task): HostOutcome => {
    const plan = plans[task.id - 1];
    const result = results.get(plan) ?? unstarted(plan);
    return {
      ...result,
      steps: allSteps(result, task),
      status: task.status,
      failure: failureBeyond(result, task),
      stillUpgrading: stillUpgrading(result),
      remembered: failedStep(store, plan.host),
    };
  });
  const again = `'astu updates ${request.applies ? "run" : "dry-run"}'`;
  const suggestion = `The next ${again} starts each host afresh.`;
  const errors = hosts.flatMap(({ steps }, index) =>
    steps.find(({ error }) => error)?.error ?? tasks[index].error ?? []
  );
  const advice = new Map(errors.map(({ message, suggestion }) => [message, suggestion]));
  const hints = [
    ...[...advice].flatMap(([message, next]) => next ? [`${message}: ${next}`] : []).slice(0, MOST_SUGGESTIONS),
    hosts.some(({ status }) => status === "canceled") && request.applies &&
    "To go on past a failure, leave that host out with -x, or pass --max-failures.",
    !request.reboot && rebootHint(hosts, inventoryFlag),
    "For the package manager's own words, try 'astu output stderr'.",
  ];
  return { view: updatesView(hosts), hints: hints.filter((hint) => hint !== false), suggestion };
}

/** It names its hosts, since with no target flag it would reboot ones that this job left out. */
function rebootHint(hosts: readonly HostOutcome[], inventoryFlag?: string): string | false {
  const ready = hosts.filter((one) => needsReboot(one) && one.plan.host.update.allowReboot && one.remembered !== APPLY);
  if (ready.length === 0) return false;
  const targets = foldTargets(ready.map(({ plan }) => labelOf(plan.host)));
  const inventory = inventoryFlag === undefined ? "" : ` --inventory ${shellQuote(inventoryFlag)}`;
  return "To reboot without upgrading: " +
    `astu updates run --execute --approve --reboot --resume-from ${CHECK_REBOOT} -T ${shellQuote(targets)}${inventory}`;
}

/** Why a task did not complete, where no step's row says so, as when its check or a hook failed. */
function failureBeyond({ plan, steps }: HostResult, { status, error }: TaskWithResult): Failure | undefined {
  const isSaid = steps.length < plan.steps.length ||
    steps.some(({ status }) => status !== "ok" && status !== "skipped");
  return status === "complete" || isSaid ? undefined : error ?? undefined;
}

/** A task that was canceled, or could not write its audit log, has steps that it never came to. */
function allSteps({ plan, steps }: HostResult, { error }: TaskWithResult): StepResult[] {
  const summary = error?.message ?? "the job stopped before it";
  return plan.steps.map(({ step }, index) => steps[index] ?? { step, status: "skipped", summary });
}
