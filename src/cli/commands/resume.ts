import { restoreAction } from "../../actions/restore.ts";
import { formatSize } from "../../base/bytes.ts";
import { nowMicros } from "../../base/clock.ts";
import { AstuError } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { shellQuote } from "../../base/shell_quote.ts";
import { chooseConcurrency } from "../../engine/concurrency.ts";
import { planTasks } from "../../engine/plan.ts";
import { Spool } from "../../engine/spool.ts";
import { findJob } from "../../store/jobs.ts";
import type { Job } from "../../store/records.ts";
import { readRemainder, reopenJob, unfinishedJobs } from "../../store/resume_job.ts";
import { escapeLine } from "../../views/escape.ts";
import type { PlanLine } from "../../views/plan.ts";
import { clip } from "../../views/width.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { Command } from "../command.ts";
import type { ExitCode } from "../exit_code.ts";
import { toggle } from "../flag.ts";
import { LAUNCH_FLAGS, SHOW } from "../flags/launch.ts";
import { JOB } from "../flags/results.ts";
import { ASK_SUDO_PASS, readSecretSources, SECRET_FLAGS } from "../flags/secrets.ts";
import { sshConfigFor, startsProcesses } from "../../drivers/ssh_settings.ts";
import { NO_STDIN } from "../flags/stdin.ts";
import { launch, type Prepared } from "../launch.ts";
import type { StoredSettings } from "../../library/stored_settings.ts";
import { report } from "../report.ts";
import { retarget } from "../retarget.ts";

const DAY_MICROS = 86_400e6;
const UNREACHED = toggle({ long: "include-unreached", help: "Also the failed tasks whose command was never sent" });
const LOST = toggle({ long: "include-lost", help: "Also the lost tasks, whose command may have run already" });

export const command: Command = {
  description: "Run the tasks of a job that were neither sent nor failed, in the same job, with the same options and " +
    "the same stdin. The report and the exit code cover the whole job.",
  flagGroups: [{ title: "Flags", flags: [JOB, UNREACHED, LOST, NO_STDIN] }, LAUNCH_FLAGS, {
    ...SECRET_FLAGS,
    flags: [...SECRET_FLAGS.flags, ASK_SUDO_PASS],
  }],
  examples: ["astu resume", "astu resume --include-unreached --dry-run", "astu resume -j 76c74cd8b1c --confirm=12"],
  run: (args, cli) => launch(() => prepare(args, cli), args, cli),
};

async function prepare(args: Arguments, cli: Cli): Promise<Prepared | ExitCode> {
  const { store, out } = cli;
  const job = findJob(store, args.get(JOB));
  if (job.imported) throw ranElsewhere(job);
  if (job.action.startsWith("updates ")) throw needsItsOwnCommand(job);
  if (job.action.startsWith("project ")) throw needsItsWorkflow(job);
  const including = { unreached: args.has(UNREACHED), lost: args.has(LOST) };
  const remainder = readRemainder(store, job, including);
  if (remainder.tasks.length === 0) {
    const named = (args.get(JOB) ?? "last").toLowerCase() !== "last";
    const others = named ? [] : unfinishedJobs(store, nowMicros() - DAY_MICROS, including);
    if (others.length > 0) throw anotherWasMeant(job, others);
    out.say(`Job ${job.id} has nothing to resume.\n`);
    return report(cli, job.id, { show: args.get(SHOW) });
  }

  const stored = remainder.settings as StoredSettings;
  if (stored.allowNet && !cli.sandboxed) throw sandboxDropped(job, stored.allowNet);
  const spool = stored.spooled && !args.has(NO_STDIN) ? wholeSpool(cli, job) : undefined;
  const sshConfig = sshConfigFor(stored.ssh, cli.env);
  const tasks = await retarget(remainder, sshConfig, cli);
  const targets = tasks.map(({ on }) => on.target);
  const children = startsProcesses(stored.ssh, sshConfig, targets);
  const { concurrency } = chooseConcurrency(stored.job.concurrency, targets, cli.machine, children);
  const plan = planTasks(await restoreAction(job.action, stored.action), { ...stored.job, concurrency }, tasks);
  const again = tasks.filter((task) => task.sentBefore).length;
  const notes: PlanLine[] = [
    ["stdin", spool ? `the same ${formatSize(spool.size)} as before, for every task` : "not read"],
    ["resumes", `job ${job.id}, which has ${plural(job.taskCount, "task")}`],
    ...(again > 0 ? [["lost", `${plural(again, "task")} may have run already, and will run again`] as const] : []),
  ];
  return {
    jobId: job.id,
    plan,
    shard: job.shard,
    notes,
    ssh: stored.ssh,
    cwd: stored.cwd,
    sshConfig,
    secrets: readSecretSources(args, stored.secrets),
    open: () => reopenJob(store, remainder, tasks),
    spool: spool && (() => spool),
  };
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

function ranElsewhere({ id }: Job): AstuError {
  return new AstuError("USAGE", `job ${id} was imported, so a resume here could run a command twice`, {
    suggestion: "Resume it where it ran, then export and import it again. " +
      `If that folder is gone, start a new job with -T 'job:${id}?sent=false'.`,
  });
}

/** An approval was given for the packages and the policy of that day, and must not be used again unseen. */
function needsItsOwnCommand({ id, action }: Job): AstuError {
  return new AstuError("USAGE", `job ${id} is an update, which 'astu resume' does not take up`, {
    suggestion: `Use 'astu ${action}' again: each host goes on from the step at which it failed.`,
  });
}

function needsItsWorkflow({ id }: Job): AstuError {
  return new AstuError("USAGE", `job ${id} is a project's, which 'astu resume' does not take up`, {
    suggestion: "Its lock is gone, and its files may have changed. Run it again with 'astu project'.",
  });
}

function wholeSpool({ store }: Cli, job: Job): Spool {
  const spool = Spool.reopen(store.folder.spool(job.id));
  if (spool) return spool;
  throw new AstuError("USAGE", `job ${job.id} never reached the end of its stdin, so a host could get half of it`, {
    suggestion: `If the command needs no stdin, pass -n. Otherwise run it again, with -T 'job:${job.id}?sent=false'.`,
  });
}

/** The sandbox is entered before the store is opened, so a stored list cannot be put back in force from here. */
function sandboxDropped(job: Job, allowNet: readonly string[]): AstuError {
  return new AstuError("USAGE", `job ${job.id} ran under --allow-net, and this resume would not`, {
    suggestion: `Pass --allow-net ${
      shellQuote(allowNet.join(","))
    }, which is the job's own list, or set ASTU_ALLOW_NET.`,
  });
}
