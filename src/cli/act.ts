import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import type { Action } from "../engine/action.ts";
import { jobTarget, makePlan } from "../engine/plan.ts";
import { takeShard } from "../engine/shard.ts";
import { Spool } from "../engine/spool.ts";
import { createJob } from "../store/create_job.ts";
import { findJob } from "../store/jobs.ts";
import { Selection } from "../store/selection.ts";
import { DEFAULT_MAX_TARGETS } from "../targets/size.ts";
import { emptyReportView } from "../views/report.ts";
import { targetNotes } from "../views/target_notes.ts";
import type { Arguments } from "./arguments.ts";
import type { Cli } from "./cli.ts";
import type { FlagGroup } from "./command.ts";
import { ExitCode } from "./exit_code.ts";
import { ALLOW_NET } from "./flags/global.ts";
import { JOB_FLAGS, PACE_FLAGS, readJobSettings } from "./flags/job.ts";
import { LAUNCH_FLAGS } from "./flags/launch.ts";
import { ROLLOUT_FLAGS } from "./flags/rollout.ts";
import { readSecretSources, SECRET_FLAGS } from "./flags/secrets.ts";
import { readShard, SHARD_FLAGS } from "./flags/shard.ts";
import { readSshFlags, SSH_FLAGS } from "./flags/ssh.ts";
import { sshConfigFor, startsProcesses } from "../drivers/ssh_settings.ts";
import { readSeparator, readStdinUse, STDIN_FLAGS, type StdinUse } from "./flags/stdin.ts";
import { MAX_TASKS, readTargets, TARGET_FLAGS } from "./flags/targets.ts";
import { launch, type Prepared } from "./launch.ts";
import type { StoredSettings } from "../library/stored_settings.ts";
import { localUser } from "../base/local_user.ts";
import { readParams } from "./read_params.ts";

export const ACTION_FLAGS: readonly FlagGroup[] = [
  TARGET_FLAGS,
  LAUNCH_FLAGS,
  JOB_FLAGS,
  ROLLOUT_FLAGS,
  SHARD_FLAGS,
  STDIN_FLAGS,
  SSH_FLAGS,
  SECRET_FLAGS,
];

/** Those that bear on an action that only looks. */
export const LOOK_FLAGS: readonly FlagGroup[] = [TARGET_FLAGS, PACE_FLAGS, SSH_FLAGS, SECRET_FLAGS];

/** Runs an action as a new job. */
export function act(action: Action, args: Arguments, cli: Cli): Promise<ExitCode> {
  return launch(() => prepare(action, args, cli), args, cli);
}

/** Runs an action that changes nothing, with no plan and no report, and gives its tasks. It is not the latest job. */
export async function look(action: Action, args: Arguments, cli: Cli, defaultTargets?: string): Promise<Selection> {
  await launch(() => prepare(action, args, cli, { aside: true, defaultTargets }), args, cli);
  if (cli.interrupts.drain.aborted) throw new AstuError("CANCELED", "interrupted");
  return new Selection(cli.store, findJob(cli.store, cli.runId));
}

export interface PrepareOptions {
  /** It only looks, so it has no plan to confirm and no report. */
  readonly aside?: boolean;
  /** What stands for `-T` where no flag names targets, in place of this machine. */
  readonly defaultTargets?: string;
  /** Tasks at once, unless `--concurrency` says otherwise. */
  readonly defaultConcurrency?: number;
  /** The failures that are allowed, unless a flag says otherwise. */
  readonly defaultMaxFailures?: number;
}

/** Reads the flags and resolves the targets of a new job. It gives an exit code where there is nothing to run. */
export async function prepare(
  action: Action,
  args: Arguments,
  cli: Cli,
  { aside = false, defaultTargets, ...defaults }: PrepareOptions = {},
): Promise<Prepared | ExitCode> {
  const { out, store, runId } = cli;
  const stdin = readStdinUse(args, action);
  const request = readShard(args);
  const ssh = readSshFlags(args);
  const secrets = readSecretSources(args);
  const sshConfig = sshConfigFor(ssh, cli.env);
  const set = await readTargets(args, cli, sshConfig, { defaultTargets });
  const spawns = startsProcesses(ssh, sshConfig, set.targets);
  const settings = readJobSettings(args, action, set.targets, spawns, cli, defaults);

  if (stdin === "param" && Deno.stdin.isTerminal()) out.hint("Type the values for {param}, then Ctrl-D.");
  const mostParams = Math.floor((args.get(MAX_TASKS) ?? DEFAULT_MAX_TARGETS) / set.targets.length);
  const params = stdin === "param" ? await readParams(readSeparator(args), mostParams) : undefined;
  if (params?.length === 0) {
    out.say("Stdin holds no values for {param}, so there is nothing to do.\n");
    out.show(emptyReportView(set.targets.length));
    return ExitCode.Ok;
  }

  const user = localUser(cli.env);
  const route = sshConfig.route.bind(sshConfig);
  const whole = makePlan(action, settings, set.targets.map((target) => jobTarget(target, route, user)), params);
  const share = request && takeShard(whole, request);
  const { plan = whole, shard, places } = share ?? {};
  const { name, fields, options } = plan.action;
  const command = action.recorded ?? action.command;
  const cwd = set.targets.some(({ kind }) => kind === "local") ? Deno.cwd() : undefined;
  const allowNet = cli.sandboxed ? args.all(ALLOW_NET).flat() : undefined;
  const spooled = stdin === "pipe";
  const stored: StoredSettings = { action: options, job: settings, ssh, secrets, cwd, allowNet, spooled };
  return {
    jobId: runId,
    plan,
    shard,
    confirmCount: whole.targets.length,
    notes: [["stdin", stdinNote(stdin, params)], ...targetNotes(set)],
    ssh,
    sshConfig,
    secrets,
    aside,
    open: () =>
      createJob(store, { ...plan, id: runId, action: name, command, fields, settings: stored, aside, shard, places }),
    spool: stdin === "pipe" ? () => recordStdin(store.folder.spool(runId), cli.interrupts.drain) : undefined,
  };
}

/** The Ctrl-C or hang-up that interrupts astu also ends the program that writes its stdin. A file has no such writer. */
function recordStdin(path: string, interrupt: AbortSignal): Spool {
  // deno-lint-ignore no-process-global
  const wasCut = (): boolean => interrupt.aborted && !process.getBuiltinModule("node:fs").fstatSync(0).isFile();
  return Spool.record(path, Deno.stdin.readable, wasCut);
}

function stdinNote(use: StdinUse, params: readonly string[] = []): string {
  const notes = { pipe: "copied to every task", target: "read for targets", none: "not read" };
  return use === "param" ? `${plural(params.length, "value")} for {param}` : notes[use];
}
