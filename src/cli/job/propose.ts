import { plural } from "../../base/plural.ts";
import type { Listener } from "../../engine/events.ts";
import { previewTask } from "../../engine/plan.ts";
import type { PlannedJob } from "../../jobs/planned_job.ts";
import type { Task } from "../../store/records.ts";
import { dryRunText, dryRunView } from "../../views/job/dry_run.ts";
import { kindNotes } from "../../views/kind_notes.ts";
import { hostList, type PlanLine, planText, shardLines } from "../../views/job/plan.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { confirm, isAccepted, isConfirmGiven } from "../terminal/confirm.ts";
import { ALLOW_NET } from "../flags/global.ts";
import { DRY_RUN, LIVE } from "../flags/launch.ts";
import { settingsNotes } from "../settings/notes.ts";
import type { OwnReport } from "./report.ts";

/** A planned job, and how its command shows it. */
export interface Proposal {
  readonly job: PlannedJob;
  /** What `--confirm` must say, where the plan's own targets are only a share of those. */
  readonly confirmCount?: number;
  readonly notes?: readonly PlanLine[];
  /** Its command tells of the results itself, so it has no plan to confirm and no report. */
  readonly silent?: boolean;
  /** It installs nothing, so its plan is shown and checked only where `--confirm` is given. */
  readonly unasked?: boolean;
  /** What it has to say once its tasks have ended, in place of the table of errors. */
  ownReport?(): OwnReport;
  /** What shows its tasks as they run, where its action has the terminal to itself. */
  readonly watcher?: { readonly listener: Listener; hiddenFor<T>(work: () => Promise<T>): Promise<T> };
}

/** Shows the plan, and returns if it is accepted, or is only a dry run. */
export async function propose(proposal: Proposal, args: Arguments, { out }: Cli): Promise<void> {
  const { plan, shard, review: { unchecked, throughSsh } } = proposal.job;
  const { notes = [], confirmCount = plan.targets.length } = proposal;
  const dryRun = args.has(DRY_RUN);
  const { tasks, settings: { concurrency } } = plan;
  const clients = Array.from(throughSsh, ([reason, hosts]): PlanLine => [
    "transport",
    `the system's ssh for ${hostList(hosts)}, as ssh_config sets ${reason}`,
  ]);
  const trust: PlanLine[] = unchecked.length > 0 ? [["host keys", `not checked for ${hostList(unchecked)}`]] : [];
  const sandbox: PlanLine[] = args.has(ALLOW_NET) ? [["allow net", args.all(ALLOW_NET).flat().join(",")]] : [];
  if (!out.quiet || dryRun || !isAccepted(confirmCount, args)) {
    const targets = plan.targets.map(({ target }) => target);
    const { name } = proposal.job.request;
    const lines = [
      ...name ? [["name", name] as const] : [],
      ...shardLines(plan, shard, confirmCount),
      ...kindNotes(targets),
      ...notes,
      ...settingsNotes(args),
      ...sandbox,
      ...clients,
      ...trust,
    ];
    out.stderr.write(planText(plan, lines, out.stderr));
  }
  if (args.has(LIVE) && tasks.length > concurrency) {
    out.warn(
      `${plural(tasks.length - concurrency, "task")} will queue until others end; --concurrency runs more at once`,
    );
  }
  if (!dryRun || isConfirmGiven(args)) {
    await confirm(confirmCount, args, out, confirmCount > plan.targets.length ? "run this shard of" : undefined);
  }
  if (!dryRun) return;
  const preview = (task: Task): string | undefined => previewTask(plan.action, task);
  out.stderr.writeAll(dryRunText(plan, preview, out.stderr));
  out.show(dryRunView(plan, preview, shard));
}
