import { plural } from "../base/plural.ts";
import { driverFor } from "../drivers/by_kind.ts";
import type { Driver } from "../drivers/driver.ts";
import type { Listener } from "../engine/events.ts";
import { logEvents } from "../engine/log_events.ts";
import type { Plan } from "../engine/plan.ts";
import { runToEnd } from "../engine/run_to_end.ts";
import type { Spool } from "../engine/spool.ts";
import { machineAccess } from "../resolvers/vm.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { JobWriter } from "../store/job_writer.ts";
import type { Shard } from "../store/records.ts";
import type { Resolved } from "../targets/target.ts";
import type { PlanLine } from "../views/plan.ts";
import type { Arguments } from "./arguments.ts";
import type { Cli } from "./cli.ts";
import { ExitCode } from "./exit_code.ts";
import { checkLaunchFlags, CONFIRM, DRY_RUN, LIVE, SHOW } from "./flags/launch.ts";
import type { SecretSources } from "../library/stored_settings.ts";
import type { SshSettings } from "../drivers/ssh_settings.ts";
import { JobSecrets } from "./job_secrets.ts";
import { propose } from "./propose.ts";
import { type OwnReport, report } from "./report.ts";
import { threadingFor } from "./threading.ts";
import { Watchers } from "./watchers.ts";

/** A job that is ready to be shown, confirmed and run, whether it is new or resumed. */
export interface Prepared {
  readonly jobId: string;
  readonly plan: Plan;
  readonly shard?: Shard;
  /** What `--confirm` must say, where the plan's own targets are only a share of those. */
  readonly confirmCount?: number;
  readonly notes: readonly PlanLine[];
  readonly ssh: SshSettings;
  readonly sshConfig: SshConfig;
  readonly secrets: SecretSources;
  /** Where its tasks may be placed, beside the plan's own targets. */
  readonly candidates?: readonly Resolved[];
  /** Where local commands run, if not here. */
  readonly cwd?: string;
  /** It only looks, for a command that tells of the results itself, so it has no plan to confirm and no report. */
  readonly aside?: boolean;
  /** It installs nothing, so its plan is shown and checked only where `--confirm` is given. */
  readonly unasked?: boolean;
  /** What it has to say once its tasks have ended, in place of the table of errors. */
  ownReport?(): OwnReport;
  /** What shows its tasks as they run, where its action has the terminal to itself. */
  readonly watcher?: { readonly listener: Listener; hiddenFor<T>(work: () => Promise<T>): Promise<T> };
  /** Stores its tasks as pending, and takes its lock. */
  open(): JobWriter;
  spool?(): Spool;
}

/** The path of every job: plan, confirm, run, report. `prepare` returns an exit code where there is nothing to run. */
export async function launch(
  prepare: () => Promise<Prepared | ExitCode>,
  args: Arguments,
  cli: Cli,
): Promise<ExitCode> {
  const { out, log, machine, env } = cli;
  checkLaunchFlags(args, out);
  using interrupts = cli.interrupts.listen({ ...machine, underTaskRunner: "INIT_CWD" in env });
  const prepared = await interrupts.unlessInterrupted(prepare());
  if (typeof prepared === "number") return prepared;
  const { plan, sshConfig } = prepared;
  const secrets = new JobSecrets(prepared.secrets, plan.targets.length, cli);
  const settings = {
    sshConfig,
    transport: prepared.ssh.transport,
    secrets,
    cwd: prepared.cwd,
    sandboxed: cli.sandboxed,
    clusters: cli.clusters,
    machineAccess: machineAccess(cli.folder),
    log,
  };
  await using driver = await driverFor(
    [...plan.targets.map(({ target }) => target), ...prepared.candidates ?? []],
    settings,
  );
  const asks = !prepared.aside && (!prepared.unasked || args.has(CONFIRM));
  if (asks) await interrupts.unlessInterrupted(propose(prepared, args, cli));
  if (args.has(DRY_RUN)) return ExitCode.Ok;
  await interrupts.unlessInterrupted(secrets.askAhead());
  await interrupts.unlessInterrupted(Promise.resolve(plan.action.prepare?.()));

  const started = performance.now();
  const stopped = await run(prepared, driver, secrets, args, cli);
  // From here a signal has no job to spare, and must be able to end a long report.
  if (interrupts.exitCode === ExitCode.Ok) interrupts[Symbol.dispose]();
  if (prepared.aside) return ExitCode.Ok;
  const milliseconds = performance.now() - started;
  const own = prepared.ownReport?.();
  return report(cli, prepared.jobId, { show: args.get(SHOW), live: args.has(LIVE), milliseconds, stopped, own });
}

async function run(
  prepared: Prepared,
  driver: Driver,
  secrets: JobSecrets,
  args: Arguments,
  cli: Cli,
): Promise<string | undefined> {
  const { jobId, plan } = prepared;
  const { drain, kill, hurry } = cli.interrupts;
  using writer = prepared.open();
  using spool = prepared.spool?.();
  await using watchers = new Watchers(jobId, plan, args, cli);
  secrets.whileAsking = (ask) => (prepared.watcher ?? watchers).hiddenFor(ask);
  cli.log.write("info", `job ${jobId}: running ${plural(plan.tasks.length, "task")}`);
  const listeners = [logEvents(cli.log.module("engine")), ...watchers.listeners];
  if (prepared.watcher) listeners.push(prepared.watcher.listener);
  const threading = threadingFor(prepared, args, cli);
  return await runToEnd(
    plan,
    writer,
    { driver, secrets, listeners, spool, threading, drain, kill, hurry },
    cli.folder.spool(jobId),
  );
}
