import type { Purpose } from "../../engine/detached/visit.ts";
import type { Listener } from "../../engine/events.ts";
import { wavesOf } from "../../engine/rollout.ts";
import type { JobEnd } from "../../engine/run_to_end.ts";
import { watchJob } from "../../jobs/watch_job.ts";
import { standingOf } from "../../store/queries/job_state.ts";
import { findJob } from "../../store/queries/jobs.ts";
import type { Job } from "../../store/records.ts";
import { makeLatest } from "../../store/writing/detached_job.ts";
import { liveFailures, liveLines } from "../../views/job/live.ts";
import { phaseEvents } from "../../views/job/phase_events.ts";
import { Progress } from "../../views/terminal/progress.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { Operands } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { type FlagGroup, usage } from "../flag.ts";
import { RECONNECT_FOR, SECRETS_AGAIN } from "../flags/detach.ts";
import { EVENTS, SHOW } from "../flags/launch.ts";
import { readRequest } from "../flags/request.ts";
import { JOB } from "../flags/results.ts";
import { PLUGIN } from "../flags/targets.ts";
import { JobSecrets } from "./job_secrets.ts";
import { report } from "./report.ts";
import { reportRunning, Troubles } from "./report_running.ts";

export const JOB_OPERAND: Operands = { usage: "[JOB]" };
export const WATCH_FLAGS: readonly FlagGroup[] = [
  { title: "Flags", flags: [JOB, SHOW, EVENTS, RECONNECT_FOR, PLUGIN] },
  SECRETS_AGAIN,
];

/** The job that the operand or `--job` names. */
export function namedJob(args: Arguments, { store }: Cli): Job {
  const [reference, another] = [...args.operands, ...args.all(JOB)];
  if (another !== undefined) throw usage("more than one job is named", `Name only ${reference}, or only ${another}.`);
  return findJob(store, reference);
}

/** Watches a job to its end or to an interrupt, which leaves it running, and reports on it. */
export async function watchToEnd(live: boolean, args: Arguments, cli: Cli): Promise<ExitCode> {
  const { out, store } = cli;
  if (live && (out.format === "json" || out.format === "csv")) {
    throw usage(`attach cannot be used with -o ${out.format}`, "Use -o jsonl, or 'astu wait'.");
  }
  const job = namedJob(args, cli);
  makeLatest(store, job);
  using interrupts = cli.listenForInterrupts();
  const troubles = new Troubles();
  const listeners = [troubles.listener];
  if (live) listeners.push(liveLines(out, out.format === "jsonl"), liveFailures(out.stderr));
  if (args.has(EVENTS)) listeners.push(phaseEvents(out.stderr, job.id));
  const { stopped } = await watchFor("follow", job, listeners, args, cli);
  await Promise.all([out.stdout.sent, out.stderr.sent]);
  if (interrupts.exitCode === ExitCode.Ok) interrupts[Symbol.dispose]();
  const now = findJob(store, job.id);
  if (now.open) return reportRunning(cli, now, { troubles, stopped });
  return report(cli, job.id, { show: args.get(SHOW), live: live && job.open, stopped });
}

/** Watches a job under a progress bar, which makes way for what the listeners print. */
export async function watchFor(
  purpose: Purpose,
  job: Job,
  listeners: readonly Listener[],
  args: Arguments,
  cli: Cli,
): Promise<JobEnd> {
  const { out, store, workspace, warn, interrupts } = cli;
  const isShown = purpose === "follow" && out.animated && !out.quiet && !out.verbose && !args.has(EVENTS);
  using progress = isShown
    ? new Progress(out.stderr, job.taskCount, wavesOf({}, job.taskCount), standingOf(store, job).counts)
    : undefined;
  const makeWay: Listener = (event) => {
    if (listeners.length > 1 && (event.type === "output" || event.type === "task-end")) progress?.erase();
    progress?.listener(event);
  };
  const { secrets, plugins } = readRequest(args).access;
  return await watchJob(workspace, job, {
    purpose,
    reconnectFor: args.get(RECONNECT_FOR),
    secrets,
    plugins,
    warn,
    signal: interrupts.drain,
    listeners: [makeWay, ...listeners],
    async secretsFor({ request, plan }) {
      const asked = new JobSecrets(request.access.secrets, plan.targets.length, cli);
      if (progress) asked.whileAsking = (ask) => progress.hiddenFor(ask);
      await asked.askAhead();
      return asked;
    },
  });
}
