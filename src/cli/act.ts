import { driverFor } from "../drivers/by_kind.ts";
import type { Action } from "../engine/action.ts";
import { chooseConcurrency } from "../engine/concurrency.ts";
import { logEvents } from "../engine/log_events.ts";
import { jobTarget, makePlan, previewTask } from "../engine/plan.ts";
import { runJob } from "../engine/run_job.ts";
import { DEFAULT_MAX_OUTPUT, DEFAULT_TIMEOUT, type JobSettings } from "../engine/settings.ts";
import { createJob } from "../store/create_job.ts";
import type { Task } from "../store/records.ts";
import { dryRunText, dryRunView } from "../views/dry_run.ts";
import { planText } from "../views/plan.ts";
import { Progress } from "../views/progress.ts";
import { targetNotes } from "../views/target_notes.ts";
import type { Arguments } from "./arguments.ts";
import type { Cli } from "./cli.ts";
import type { FlagGroup } from "./command.ts";
import { confirm } from "./confirm.ts";
import { ExitCode } from "./exit_code.ts";
import { CONCURRENCY, CONFIRM, DRY_RUN, JOB_FLAGS, MAX_OUTPUT, SHOW, TIMEOUT } from "./flags/job.ts";
import { readSshFlags, SSH_FLAGS, sshConfigFor } from "./flags/ssh.ts";
import { readTargets, TARGET_FLAGS } from "./flags/targets.ts";
import { localUser } from "./local_user.ts";
import { report } from "./report.ts";

export const ACTION_FLAGS: readonly FlagGroup[] = [TARGET_FLAGS, JOB_FLAGS, SSH_FLAGS];

/** The path of every action: resolve, plan, confirm, run, report. */
export async function act(action: Action, args: Arguments, cli: Cli): Promise<ExitCode> {
  const { out, store, log } = cli;
  const ssh = readSshFlags(args);
  const sshConfig = sshConfigFor(ssh, cli.env);
  const set = await readTargets(args, out, sshConfig);
  const { concurrency, lowered } = chooseConcurrency(args.get(CONCURRENCY), set.targets, cli.machine);
  if (lowered && args.has(CONCURRENCY)) out.warn(`the open-file limit allows only ${concurrency} tasks at once`);
  const settings: JobSettings = {
    concurrency,
    timeout: args.get(TIMEOUT) ?? DEFAULT_TIMEOUT,
    maxOutput: args.get(MAX_OUTPUT) ?? DEFAULT_MAX_OUTPUT,
    dedupe: [],
  };
  const user = localUser(cli.env);
  const route = sshConfig.route.bind(sshConfig);
  const plan = makePlan(action, settings, set.targets.map((target) => jobTarget(target, route, user)));
  await using driver = await driverFor(set.targets, { sshConfig, log });

  const given = args.get(CONFIRM);
  const dryRun = args.has(DRY_RUN);
  if (!out.quiet || dryRun || given !== plan.targets.length) {
    out.stderr.write(planText(plan, targetNotes(set), out.stderr));
  }
  if (!dryRun || given !== undefined) await confirm(plan.targets.length, given, out);
  if (dryRun) {
    const preview = (task: Task): string | undefined => previewTask(action, task);
    out.stderr.writeAll(dryRunText(plan, preview, out.stderr));
    out.show(dryRunView(plan, preview));
    return ExitCode.Ok;
  }

  const started = performance.now();
  {
    const { name, command, fields, options } = action;
    const { targets, tasks } = plan;
    const stored = { action: options, job: settings, ssh };
    using writer = createJob(store, { id: cli.runId, action: name, command, fields, settings: stored, targets, tasks });
    using progress = out.animated && !out.quiet && !out.verbose ? new Progress(out.stderr, tasks.length) : undefined;
    const listeners = [logEvents(log.module("engine")), ...(progress ? [progress.listener] : [])];
    await runJob(plan, writer, { driver, listeners });
  }
  return report(cli, cli.runId, { show: args.get(SHOW), milliseconds: performance.now() - started });
}
