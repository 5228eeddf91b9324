import { type ActionRequest, makeAction } from "../../actions/table.ts";
import { AstuError } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import type { Action } from "../../engine/action.ts";
import { planJob, type PlanOptions } from "../../jobs/plan_job.ts";
import type { Pace } from "../../jobs/request.ts";
import { variablesUsedBy } from "../../jobs/set_tokens.ts";
import type { FoundTargets } from "../../jobs/target_finder.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { Selection } from "../../store/queries/selection.ts";
import { DEFAULT_MAX_TARGETS } from "../../targets/size.ts";
import { emptyReportView } from "../../views/job/report.ts";
import { bareNameNotes, targetNotes } from "../../views/job/target_notes.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { findTargets } from "./find_targets.ts";
import { GATE_FLAGS } from "../flags/gates.ts";
import { JOB_FLAGS, PACE_FLAGS } from "../flags/job.ts";
import { LAUNCH_FLAGS } from "../flags/launch.ts";
import { readRequest } from "../flags/request.ts";
import { ROLLOUT_FLAGS } from "../flags/rollout.ts";
import { SECRET_FLAGS } from "../flags/secrets.ts";
import { SHARD_FLAGS } from "../flags/shard.ts";
import { SSH_FLAGS } from "../flags/ssh.ts";
import { readSeparator, readStdinUse, STDIN_FLAGS, type StdinUse } from "../flags/stdin.ts";
import { TARGET_FLAGS } from "../flags/targets.ts";
import { launch } from "./launch.ts";
import type { Proposal } from "./propose.ts";
import { readParams } from "./read_params.ts";
import type { FlagGroup } from "../flag.ts";

export const ACTION_FLAGS: readonly FlagGroup[] = [
  TARGET_FLAGS,
  LAUNCH_FLAGS,
  JOB_FLAGS,
  ROLLOUT_FLAGS,
  GATE_FLAGS,
  SHARD_FLAGS,
  STDIN_FLAGS,
  SSH_FLAGS,
  SECRET_FLAGS,
];

/** Those that bear on an action that only looks. */
export const LOOK_FLAGS: readonly FlagGroup[] = [TARGET_FLAGS, PACE_FLAGS, SSH_FLAGS, SECRET_FLAGS];

/** Runs an action as a new job. */
export function act(action: ActionRequest | Action, args: Arguments, cli: Cli): Promise<ExitCode> {
  return launch(() => prepare(action, args, cli), args, cli);
}

/** Runs an action that changes nothing, with no plan and no report, and gives its tasks. It is not the latest job. */
export async function look(action: Action, args: Arguments, cli: Cli, defaultTargets?: string): Promise<Selection> {
  await launch(() => prepare(action, args, cli, { onlyLooks: true, defaultTargets }), args, cli);
  if (cli.interrupts.drain.aborted) throw new AstuError("CANCELED", "interrupted");
  return new Selection(cli.store, findJob(cli.store, cli.runId));
}

export interface PrepareOptions {
  /** It has no plan to confirm and no report, and does not become the latest job. */
  readonly onlyLooks?: boolean;
  /** What stands for `-T` where no flag names targets, in place of this machine. */
  readonly defaultTargets?: string;
  readonly ownGroupsOnly?: boolean;
  /** Fills in the command's own defaults. */
  withDefaults?(pace: Pace): Pace;
}

/** Plans the job that the flags ask for. It gives an exit code where there is nothing to run. */
export async function prepare(
  wanted: ActionRequest | Action,
  args: Arguments,
  cli: Cli,
  { onlyLooks, defaultTargets, ownGroupsOnly, withDefaults }: PrepareOptions = {},
): Promise<Proposal & { readonly found: FoundTargets } | ExitCode> {
  const { out, workspace, runId: id, warn } = cli;
  const action = await makeAction(wanted);
  const use = readStdinUse(args, action);
  const request = readRequest(args);
  const found = await findTargets(request, cli, {
    ownGroupsOnly,
    defaultTargets,
    usesVariables: action.readsVariables || variablesUsedBy(action).length > 0 ||
      (request.gates ?? request.pace.rollout?.batchBy) !== undefined,
  });

  if (use === "param" && Deno.stdin.isTerminal()) out.hint("Type the values for {param}, then Ctrl-D.");
  const mostParams = Math.floor((request.targets.maxTasks ?? DEFAULT_MAX_TARGETS) / found.targets.length);
  const params = use === "param" ? await readParams(readSeparator(args), mostParams) : undefined;
  if (params?.length === 0) {
    out.say("Stdin holds no values for {param}, so there is nothing to do.\n");
    out.show(emptyReportView(found.targets.length));
    return ExitCode.Ok;
  }

  const pace = withDefaults?.(request.pace) ?? request.pace;
  const stdin = use === "pipe" ? ownStdin(cli.interrupts.drain) : undefined;
  const job = await planJob(workspace, { ...request, action, pace, params }, { found, warn, id, stdin, onlyLooks });
  const notes = [["stdin", stdinNote(use, params)] as const, ...targetNotes(found), ...bareNameNotes(action, found)];
  return { job, found, notes, confirmCount: found.targets.length, silent: onlyLooks };
}

/** The Ctrl-C or hang-up that interrupts astu also ends the program that writes its stdin. A file has no such writer. */
function ownStdin(interrupt: AbortSignal): PlanOptions["stdin"] {
  // deno-lint-ignore no-process-global
  const wasCut = (): boolean => interrupt.aborted && !process.getBuiltinModule("node:fs").fstatSync(0).isFile();
  return { open: () => Deno.stdin.readable, wasCut };
}

function stdinNote(use: StdinUse, params: readonly string[] = []): string {
  const notes = { pipe: "copied to every task", target: "read for targets", none: "not read" };
  return use === "param" ? `${plural(params.length, "value")} for {param}` : notes[use];
}
