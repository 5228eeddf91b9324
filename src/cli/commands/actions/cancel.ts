import { AstuError } from "../../../base/error.ts";
import { plural } from "../../../base/plural.ts";
import { findJob } from "../../../store/queries/jobs.ts";
import { Selection } from "../../../store/queries/selection.ts";
import { tally } from "../../../store/queries/tally.ts";
import { askToCancel, unfinishedTasks } from "../../../store/writing/cancel_tasks.ts";
import { targetMatcher } from "../../../targets/matcher.ts";
import { cancelPlanText, cancelView } from "../../../views/job/cancel.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { toggle } from "../../flag.ts";
import { JOBS_OWN, SECRETS_AGAIN } from "../../flags/detach.ts";
import { CONFIRM, CONFIRM_MAX, DRY_RUN } from "../../flags/launch.ts";
import { JOB, TASKS_OF } from "../../flags/results.ts";
import { PLUGIN } from "../../flags/targets.ts";
import { referenceTo, Troubles } from "../../job/report_running.ts";
import { JOB_OPERAND, namedJob, watchFor } from "../../job/watch.ts";
import { confirm, isAccepted, isConfirmGiven } from "../../terminal/confirm.ts";

const FORGET = toggle({ long: "forget", help: "Give up, as lost, the detached tasks whose target cannot be reached" });

export const command: Command = {
  description: "End a job's running tasks with SIGTERM and then SIGKILL, and keep its pending ones from starting. " +
    "The job may be detached, or running in another terminal.",
  operands: JOB_OPERAND,
  flagGroups: [
    { title: "Flags", flags: [JOB, TASKS_OF, CONFIRM, CONFIRM_MAX, DRY_RUN, FORGET, PLUGIN] },
    SECRETS_AGAIN,
  ],
  defaults: JOBS_OWN,
  examples: ["astu cancel reindex", "astu cancel reindex -T db07 --confirm=1"],
  async run(args, cli) {
    const { out, store } = cli;
    const job = namedJob(args, cli);
    const target = args.has(TASKS_OF) ? targetMatcher(args.all(TASKS_OF)) : undefined;
    const selection = new Selection(store, job, { target });
    const tasks = unfinishedTasks(store, selection);
    if (tasks.length === 0) {
      if (Object.values(tally(selection)).every((count) => count === 0)) {
        throw new AstuError("HOST_NOT_FOUND", `job ${referenceTo(job)} has no such target`, {
          suggestion: `'astu tasks -j ${referenceTo(job)}' lists its targets.`,
        });
      }
      out.say(`${target ? "Those tasks have" : `Job ${referenceTo(job)} has`} ended already.\n`);
      out.show(cancelView(job, 0, 0));
      return ExitCode.Ok;
    }

    using interrupts = cli.listenForInterrupts();
    const count = new Set(tasks.map(({ on }) => on)).size;
    if (!out.quiet || !isAccepted(count, args)) out.stderr.write(cancelPlanText(job, tasks, count, out.stderr));
    if (!args.has(DRY_RUN) || isConfirmGiven(args)) {
      await interrupts.unlessInterrupted(confirm(count, args, out, "cancel on"));
    }
    if (args.has(DRY_RUN)) return ExitCode.Ok;
    askToCancel(store, job, tasks, args.has(FORGET) ? "forget" : "end");
    const troubles = new Troubles();
    await watchFor("cancel", job, [troubles.listener], args, cli);

    const asked = new Set(tasks.map(({ id }) => id));
    const after = new Selection(store, findJob(store, job.id));
    const left = unfinishedTasks(store, after).filter(({ id }) => asked.has(id)).length;
    const trouble = troubles.tell(cli);
    const suggestion = `The next 'astu wait' or 'astu cancel' that reaches them ends them. --forget gives them up.`;
    const message = `${plural(left, "task has", "tasks have")} not been seen to end`;
    const failure = left > 0 ? { code: trouble?.code ?? "CANCELED", message, suggestion } : undefined;
    out.show(cancelView(job, tasks.length - left, left), failure);
    out.say(`${plural(tasks.length - left, "task")} ended${failure ? `, and ${message}` : ""}.\n`);
    if (failure) out.hint(suggestion);
    return interrupts.exitCode || (failure ? ExitCode.TaskError : ExitCode.Ok);
  },
};
