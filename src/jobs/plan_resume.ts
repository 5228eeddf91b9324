import { makeAction } from "../actions/table.ts";
import { AstuError } from "../base/error.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import { planTasks } from "../engine/plan.ts";
import { wavesOf } from "../engine/rollout.ts";
import { lastCompleted } from "../store/queries/gates.ts";
import { gatedPace, makeGates, withGates } from "./gates.ts";
import { Spool } from "../engine/spool.ts";
import type { Job } from "../store/records.ts";
import { type Including, readRemainder, reopenJob } from "../store/writing/resume_job.ts";
import type { Store } from "../store/store.ts";
import { fitPace, type PlannedJob, plannedJob, type Warn } from "./planned_job.ts";
import type { Pace, SecretSources, StoredRequest } from "./request.ts";
import { groupedBy, type Narrowing, narrowing, overPace } from "./resume_choices.ts";
import { retarget } from "./retarget.ts";
import { TargetFinder } from "./target_finder.ts";
import type { Workspace } from "./workspace.ts";

export interface ResumeOptions extends Narrowing {
  readonly including: Including;
  /** These take the place of the job's own. */
  readonly secrets: SecretSources;
  readonly pace?: Pace;
  readonly plugins?: readonly string[];
  readonly withoutStdin: boolean;
  readonly warn: Warn;
  readonly signal: AbortSignal;
}

export interface PlannedResume extends PlannedJob {
  /** The size of the stdin that its tasks get again. */
  readonly stdinBytes?: number;
  /** How many of its tasks were sent before, and failed. */
  readonly failedAgain: number;
}

/** The job's stored request again, for the tasks that are left, if any are. */
export async function planResume(
  workspace: Workspace,
  job: Job,
  options: ResumeOptions,
): Promise<PlannedResume | undefined> {
  const { including, withoutStdin, warn } = options;
  const store = workspace.store();
  if (job.imported) throw ranElsewhere(job);
  if (job.action.startsWith("updates ")) throw needsItsOwnCommand(job);
  if (job.action.startsWith("project ")) throw needsItsWorkflow(job);
  const remainder = readRemainder(store, job, including);
  const isMeant = narrowing(job, remainder.targets.map(({ target }) => target), options);
  const chosen = remainder.tasks.filter(({ on }) => isMeant(on.target));
  if (chosen.length === 0) return undefined;

  const stored = remainder.settings as StoredRequest;
  const { allowNet, secrets } = stored.access;
  if (allowNet && !workspace.settings.sandboxed) throw sandboxDropped(job, allowNet);
  const plugins = options.plugins ?? stored.access.plugins;
  const pace = overPace(stored.pace, options.pace);
  const request = {
    ...stored,
    pace,
    access: { ...stored.access, plugins, secrets: overSecrets(secrets, options.secrets) },
  };
  const spool = stored.spooled && !withoutStdin ? wholeSpool(store, job) : undefined;
  const finder = new TargetFinder(workspace, request);
  const found = await retarget({ ...remainder, tasks: chosen }, request, finder, workspace, options);
  const tasks = await groupedBy(pace.rollout.batchBy, found, { workspace, job, signal: options.signal });
  const action = await makeAction(request.action);
  const gates = await makeGates(request.action.gates, action);
  gatedPace(pace, gates); // It refuses a pause that could never be asked.
  const { size, canary } = wavesOf(stored.pace.rollout, job.taskCount);
  const lastWave = gates?.check ? lastCompleted(store, job, size === Infinity ? canary : size) : [];
  const earlierWave = await retarget({ ...remainder, tasks: lastWave }, request, finder, workspace, options);
  const targets = [...new Set([...tasks, ...earlierWave].map(({ on }) => on.target))];
  const reach = { targets, sshConfig: finder.sshConfig, warn };
  const planned = await plannedJob(workspace, {
    ...reach,
    id: job.id,
    request,
    plan: {
      ...withGates(planTasks(action, fitPace(workspace, { ...request, action }, reach), tasks), gates),
      earlierWave,
    },
    shard: job.shard,
    open: () => reopenJob(store, remainder, tasks, options.pace && pace),
    spool: spool && (() => spool),
  });
  const failedAgain = tasks.filter(({ id }) => remainder.failedAfterSending.has(id)).length;
  return { ...planned, stdinBytes: spool?.size, failedAgain };
}

/** A password file answers for the log-in and for sudo, so it and the questions take each other's place. */
export function overSecrets(before: SecretSources, now: SecretSources): SecretSources {
  if (now.passwordFile) return { passphraseFile: before.passphraseFile, ...now };
  return { ...before, ...(now.askPass && { passwordFile: undefined }), ...now };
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

function wholeSpool(store: Store, job: Job): Spool {
  const spool = Spool.reopen(store.folder.spool(job.id));
  if (spool) return spool;
  throw new AstuError("USAGE", `job ${job.id} never reached the end of its stdin, so a host could get half of it`, {
    suggestion: `If the command needs no stdin, pass -n. Otherwise run it again, with -T 'job:${job.id}?sent=false'.`,
  });
}

/** The sandbox is entered before the store is opened, so a stored list cannot be put back in force from here. */
export function sandboxDropped(job: Job, allowNet: readonly string[]): AstuError {
  return new AstuError("USAGE", `job ${job.id} ran under --allow-net, and this command would not`, {
    suggestion: `Pass --allow-net ${
      shellQuote(allowNet.join(","))
    }, which is the job's own list, or set ASTU_ALLOW_NET.`,
  });
}
