import { type ActionRequest, makeAction } from "../actions/table.ts";
import { absolutePath } from "../base/absolute_path.ts";
import { AstuError } from "../base/error.ts";
import { uuidV7 } from "../base/uuid.ts";
import type { Action } from "../engine/action.ts";
import { makePlan, type Plan, planTasks } from "../engine/plan.ts";
import type { JobSettings } from "../engine/settings.ts";
import { takeShard } from "../engine/shard.ts";
import { Spool } from "../engine/spool.ts";
import { parseJobName } from "../store/job_name.ts";
import { checkNameIsFree } from "../store/writing/name_in_use.ts";
import { publicSettings } from "../store/queries/job_targets.ts";
import { createJob } from "../store/writing/create_job.ts";
import type { Task } from "../store/records.ts";
import { DEFAULT_MAX_TARGETS } from "../targets/size.ts";
import type { Resolved } from "../targets/target.ts";
import type { Gates } from "../engine/gates/gates.ts";
import { gatedPace, inGroups, makeGates, tokensOf, withGates } from "./gates.ts";
import { refuseIgnoredUser } from "./ignored_user.ts";
import { fitPace, type PlannedJob, plannedJob, type Warn } from "./planned_job.ts";
import type { JobRequest, StoredRequest } from "./request.ts";
import { withSetTokens } from "./set_tokens.ts";
import type { FoundTargets } from "./target_finder.ts";
import type { Workspace } from "./workspace.ts";

/** What a caller brings to a job that is not plain data. */
export interface PlanOptions {
  /** What the request's targets came to. */
  readonly found:
    & { readonly targets: readonly Resolved[] }
    & Pick<FoundTargets, "finder">
    & Partial<Pick<FoundTargets, "variables" | "jobs">>;
  readonly warn: Warn;
  readonly id?: string;
  /** In place of one for each target and param: tasks that choose among the targets, each with where it stands till then. */
  readonly tasks?: readonly Omit<Task, "id">[];
  /** What every task gets. `wasCut` says whether its end came from an interrupt. */
  readonly stdin?: { open(): ReadableStream<Uint8Array>; wasCut?(): boolean };
  /** It is a check on the way to other work, and so does not become the latest job. */
  readonly onlyLooks?: boolean;
}

/** The plan for a new job. */
export async function planJob(
  workspace: Workspace,
  given: JobRequest<ActionRequest | Action>,
  options: PlanOptions,
): Promise<PlannedJob> {
  const { found: { targets, finder: { sshConfig, user } }, warn, id = uuidV7(), stdin, onlyLooks } = options;
  if (!given.targets.userIsDefault) refuseIgnoredUser(user, targets);
  const jobName = given.name === undefined || onlyLooks ? undefined : parseJobName(given.name);
  const action = await makeAction(given.action);
  const gates = action.isPreview ? undefined : await makeGates(given.gates, action);
  const request = { ...given, action, pace: gatedPace(given.pace, gates) };
  const whole = wholePlan(request, fitPace(workspace, request, { targets, sshConfig, warn }), gates, options);
  const { plan: share = whole, shard, places } = (request.shard && takeShard(whole, request.shard)) ?? {};
  const plan = withGates(share, gates);
  const { name, fields, recorded, command } = plan.action;
  if (jobName) checkNameIsFree(workspace.store(), { name: jobName, shard });
  const variablesFrom = variableSources(workspace, options.found);
  const inventory = variablesFrom.length > 0 ? inventoryOf(workspace, options.found) : undefined;
  const stored: StoredRequest = {
    name: jobName,
    targets: {
      ...request.targets,
      sources: undefined,
      excludes: undefined,
      where: undefined,
      ...inventory && { inventory },
    },
    variablesFrom: variablesFrom.length > 0 ? variablesFrom : undefined,
    action: { ...plan.action.options, name, gates: gates && given.gates } as StoredRequest["action"],
    pace: plan.settings,
    access: request.access,
    cwd: (gates?.before ?? gates?.after) || targets.some(({ kind }) => kind === "local") ? Deno.cwd() : undefined,
    spooled: stdin !== undefined,
  };
  const job = { ...plan, id, action: name, command: recorded ?? command, fields, settings: stored, onlyLooks };
  return await plannedJob(workspace, {
    id,
    request: stored,
    plan,
    shard,
    targets: shard ? plan.targets.map(({ target }) => target) : targets,
    sshConfig,
    warn,
    open: () =>
      createJob(workspace.store(), {
        ...job,
        name: jobName,
        shard,
        places,
        detached: stored.pace.detach !== undefined,
      }),
    spool: stdin && (() => Spool.record(workspace.settings.folder.spool(id), stdin.open(), stdin.wasCut)),
  });
}

function variableSources({ store }: Workspace, { variables, jobs = [] }: PlanOptions["found"]): string[] {
  const earlier = jobs.flatMap((job) => (publicSettings(store(), job) as StoredRequest | null)?.variablesFrom ?? []);
  return [...new Set([...variables?.sources() ?? [], ...earlier])];
}

/** The inventory that those sources mean, as it is found from any folder. */
function inventoryOf({ store }: Workspace, { finder, jobs = [] }: PlanOptions["found"]): string | undefined {
  const earlier = jobs.map((job) => (publicSettings(store(), job) as StoredRequest | null)?.targets?.inventory);
  const path = finder.inventory.path ?? earlier.find(Boolean);
  return path && absolutePath(path);
}

function wholePlan(
  { action, params, targets: { maxTasks = DEFAULT_MAX_TARGETS } }: JobRequest<Action>,
  settings: JobSettings,
  gates: Gates | undefined,
  { found: { targets, finder, variables }, tasks }: PlanOptions,
): Plan {
  // A copy gives each task a target of its own in the store, which placing it then changes.
  if (tasks) return planTasks(action, settings, tasks.map((task, at) => ({ ...task, id: at + 1, on: { ...task.on } })));
  if (action.stdin === "param" ? !params?.length : params) {
    throw new AstuError("USAGE", "{param} and a list of params that is not empty go together", {
      suggestion: "Give both, or neither.",
    });
  }
  if (targets.length * (params?.length ?? 1) > maxTasks) {
    throw new AstuError("LIMIT_EXCEEDED", `the job has more than ${maxTasks} tasks`, { suggestion: "Raise maxTasks." });
  }
  const jobTargets = withSetTokens(targets.map((target) => finder.jobTarget(target)), {
    tokens: tokensOf(action, gates, settings),
  }, variables);
  return makePlan(
    action,
    settings,
    inGroups(jobTargets, settings.rollout.batchBy),
    params,
    (on, name) => variables?.of(on.target)(name),
  );
}
