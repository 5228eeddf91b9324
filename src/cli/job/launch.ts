import type { JobEnd } from "../../engine/run_to_end.ts";
import type { Controls, LoadedJob } from "../../jobs/planned_job.ts";
import { findJob } from "../../store/queries/jobs.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli, ConsoleScope } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { checkLaunchFlags, DRY_RUN, LIVE, SHOW, THREADS } from "../flags/launch.ts";
import { isConfirmGiven } from "../terminal/confirm.ts";
import { JobSecrets } from "./job_secrets.ts";
import { askBetweenWaves, checkCanPause } from "./pause.ts";
import { type Proposal, propose } from "./propose.ts";
import { report } from "./report.ts";
import { reportRunning, Troubles } from "./report_running.ts";
import { Watchers } from "./watchers.ts";

/** A job at a terminal: confirm, run, report. `prepare` returns an exit code where there is nothing to run. */
export async function launch(
  prepare: () => Promise<Proposal | ExitCode>,
  args: Arguments,
  cli: Cli,
): Promise<ExitCode> {
  const { out } = cli;
  checkLaunchFlags(args, out);
  using interrupts = cli.listenForInterrupts();
  const proposal = await interrupts.unlessInterrupted(prepare());
  if (typeof proposal === "number") return proposal;
  const { job, silent, unasked } = proposal;
  const secrets = cli.scope?.secrets ?? new JobSecrets(job.request.access.secrets, job.plan.targets.length, cli);
  const isPlanned = cli.scope ? args.has(DRY_RUN) : !silent && (!unasked || isConfirmGiven(args));
  if (job.plan.settings.rollout.pause && !args.has(DRY_RUN)) checkCanPause(cli);
  await using loaded = await job.load(secrets);
  if (isPlanned) await interrupts.unlessInterrupted(propose(proposal, args, cli));
  if (args.has(DRY_RUN)) return ExitCode.Ok;
  await interrupts.unlessInterrupted(secrets.askAhead());
  await interrupts.unlessInterrupted(Promise.resolve(job.plan.action.prepare?.()));

  const started = performance.now();
  const troubles = new Troubles();
  const { stopped, stdinError } = await watch(loaded, proposal, secrets, troubles, args, cli);
  if (stdinError) throw stdinError;
  // From here a signal has no job to spare, and must be able to end a long report.
  if (interrupts.exitCode === ExitCode.Ok) interrupts[Symbol.dispose]();
  if (silent) return ExitCode.Ok;
  const milliseconds = performance.now() - started;
  if (job.plan.settings.detach) {
    const stored = findJob(cli.store, job.id);
    if (stored.open) return reportRunning(cli, stored, { troubles, stopped, milliseconds });
  }
  const own = proposal.ownReport?.();
  return report(cli, job.id, { show: args.get(SHOW), live: args.has(LIVE), milliseconds, stopped, own });
}

async function watch(
  loaded: LoadedJob,
  { job, watcher }: Proposal,
  secrets: ConsoleScope["secrets"],
  troubles: Troubles,
  args: Arguments,
  cli: Cli,
): Promise<JobEnd> {
  const { drain, kill, hurry } = cli.interrupts;
  await using watchers = new Watchers(job.id, job.plan, args, cli);
  secrets.whileAsking = (ask) => (watcher ?? watchers).hiddenFor(ask);
  const listeners = [troubles.listener, ...watchers.listeners, ...watcher ? [watcher.listener] : []];
  const mayGoOn: Controls["mayGoOn"] = (waves) => watchers.hiddenFor(() => askBetweenWaves(job.id, cli)(waves));
  return await loaded.start({ listeners, drain, kill, hurry, mayGoOn, threads: args.get(THREADS) });
}
