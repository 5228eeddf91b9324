import { formatSize } from "../../../base/bytes.ts";
import { nowMicros } from "../../../base/time/clock.ts";
import { AstuError } from "../../../base/error.ts";
import { plural } from "../../../base/plural.ts";
import { planResume } from "../../../jobs/plan_resume.ts";
import { findJob } from "../../../store/queries/jobs.ts";
import type { Job } from "../../../store/records.ts";
import { unfinishedJobs } from "../../../store/writing/resume_job.ts";
import { escapeLine } from "../../../views/terminal/escape.ts";
import type { PlanLine } from "../../../views/job/plan.ts";
import { clip } from "../../../views/terminal/width.ts";
import type { Arguments } from "../../arguments.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import type { ExitCode } from "../../exit_code.ts";
import { notEmpty, toggle } from "../../flag.ts";
import { PACE_FLAGS } from "../../flags/job.ts";
import { ROLLOUT_FLAGS } from "../../flags/rollout.ts";
import { LAUNCH_FLAGS, SHOW } from "../../flags/launch.ts";
import { readRequest } from "../../flags/request.ts";
import { JOB, TASKS_OF } from "../../flags/results.ts";
import { JOBS_OWN, SECRETS_AGAIN } from "../../flags/detach.ts";
import { NO_STDIN } from "../../flags/stdin.ts";
import { PLUGIN } from "../../flags/targets.ts";
import { launch } from "../../job/launch.ts";
import type { Proposal } from "../../job/propose.ts";
import { report } from "../../job/report.ts";

const DAY_MICROS = 86_400e6;
const UNREACHED = toggle({ long: "include-unreached", help: "Also the failed tasks whose command was never sent" });
const LOST = toggle({ long: "include-lost", help: "Also the lost tasks, whose command may have run already" });
const FAILED = toggle({ long: "include-failed", help: "Also every failed task, whose command will run again" });
const EXCLUDE = { long: "exclude", short: "x", value: "TARGET", help: "Leave these out; repeatable", parse: notEmpty };
const PACE = [...PACE_FLAGS.flags, ...ROLLOUT_FLAGS.flags];

export const command: Command = {
  description: "Run the tasks of a job that were neither sent nor failed, in the same job, with the same options and " +
    "the same stdin. The report and the exit code cover the whole job.",
  flagGroups: [
    { title: "Flags", flags: [JOB, TASKS_OF, EXCLUDE, UNREACHED, FAILED, LOST, NO_STDIN, PLUGIN] },
    { title: "In place of the job's own, from now on", flags: PACE },
    LAUNCH_FLAGS,
    SECRETS_AGAIN,
  ],
  defaults: new Map([...JOBS_OWN, ...PACE.map((flag) => [flag, "the job's own"] as const)]),
  examples: [
    "astu resume",
    "astu resume --include-unreached --dry-run",
    "astu resume --include-failed -x web7 --batch 2",
    "astu resume -j 76c74cd8b1c --confirm=12",
  ],
  run: (args, cli) => launch(() => prepare(args, cli), args, cli),
};

async function prepare(args: Arguments, cli: Cli): Promise<Proposal | ExitCode> {
  const { store, out, warn, interrupts: { drain: signal } } = cli;
  const job = findJob(store, args.get(JOB));
  const including = { unreached: args.has(UNREACHED), lost: args.has(LOST), failed: args.has(FAILED) };
  const { pace, access: { secrets, plugins } } = readRequest(args, { mayHaveWaves: true });
  const [targets, excludes] = [args.all(TASKS_OF), args.all(EXCLUDE)];
  const isNarrowed = targets.length + excludes.length > 0;
  const planned = await planResume(cli.workspace, job, {
    including,
    targets,
    excludes,
    pace,
    secrets,
    plugins,
    withoutStdin: args.has(NO_STDIN),
    warn,
    signal,
  });
  if (!planned) {
    const named = (args.get(JOB) ?? "last").toLowerCase() !== "last";
    const others = named || isNarrowed ? [] : unfinishedJobs(store, nowMicros() - DAY_MICROS, including);
    if (others.length > 0) throw anotherWasMeant(job, others);
    out.say(`Job ${job.id} has nothing to resume${isNarrowed ? " on those targets" : ""}.\n`);
    return report(cli, job.id, { show: args.get(SHOW) });
  }

  const { plan: { tasks }, stdinBytes, failedAgain } = planned;
  const again = tasks.filter((task) => task.sentBefore && !task.gates?.result).length;
  const notes: PlanLine[] = [
    ["stdin", stdinBytes === undefined ? "not read" : `the same ${formatSize(stdinBytes)} as before, for every task`],
    ["resumes", `job ${job.id}, which has ${plural(job.taskCount, "task")}`],
    ...(failedAgain > 0
      ? [["failed", `${plural(failedAgain, "command")} ran and failed, and will run again`] as const]
      : []),
    ...(again > 0 ? [["lost", `${plural(again, "task")} may have run already, and will run again`] as const] : []),
  ];
  return { job: planned, notes };
}

/** To say only that there is nothing to resume would pass for the end of the rollout that was meant. */
function anotherWasMeant({ id }: Job, others: readonly { job: Job; left: number }[]): AstuError {
  const lines = others.map(({ job, left }) =>
    `astu resume -j ${job.id}  # ${plural(left, "task")} left of: ${clip(escapeLine(job.command), 60)}`
  );
  const unfinished = plural(others.length, "other job is", "other jobs are");
  return new AstuError("USAGE", `the last job, ${id}, has nothing to resume, but ${unfinished} unfinished`, {
    suggestion: `Name the one that you mean:\n${lines.join("\n")}`,
    details: { job_ids: others.map(({ job }) => job.id) },
  });
}
