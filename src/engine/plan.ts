import { AstuError } from "../base/error.ts";
import { type JobTarget, type Task, tokenValues } from "../store/records.ts";
import { hostOf, identityOf, targetLabel } from "../targets/format.ts";
import type { Router } from "../targets/identity.ts";
import { kindOf } from "../targets/kind_of.ts";
import type { Resolved } from "../targets/target.ts";
import type { Action, SetFacts } from "./action.ts";
import type { Gates } from "./gates/gates.ts";
import { groupEnds, type Waves, wavesOf } from "./rollout.ts";
import type { JobSettings } from "./settings.ts";

/** What a job is about to do. */
export interface Plan {
  readonly action: Action;
  readonly settings: JobSettings;
  readonly targets: readonly JobTarget[];
  readonly tasks: readonly Task[];
  readonly waves: Waves;
  readonly gates?: Gates;
  /** In a resume, the complete tasks that are checked again before any other starts. */
  readonly earlierWave?: readonly Task[];
}

/** A target with what ssh_config makes of it, as a job holds it. */
export function jobTarget(target: Resolved, route: Router, localUser: string): JobTarget {
  const { host = hostOf(target), user, ip } = kindOf(target).tokens?.(target, route, localUser) ?? {};
  return { target, identity: identityOf(target, route), host, user, ip };
}

/** One task for each target, or for each target and parameter. Throws if any of them could not be sent. */
export function makePlan(
  action: Action,
  settings: JobSettings,
  targets: readonly JobTarget[],
  params: readonly (string | undefined)[] = [undefined],
  variableOf?: SetFacts["variableOf"],
): Plan {
  const tasks: Task[] = [];
  for (const on of targets) for (const param of params) tasks.push({ id: tasks.length + 1, on, param });
  return planTasks(action.forTargets?.(targets, { params, variableOf }) ?? action, settings, tasks);
}

/** The plan for these tasks, such as what is left of a job. Throws if any of them could not be sent. */
export function planTasks(action: Action, settings: JobSettings, tasks: readonly Task[]): Plan {
  const targets: JobTarget[] = [];
  for (const task of tasks) {
    previewTask(action, task);
    if (task.on !== targets.at(-1)) targets.push(task.on);
  }
  return {
    action,
    settings,
    targets,
    tasks,
    waves: { ...wavesOf(settings.rollout, tasks.length), groupEnds: groupEnds(settings.rollout, tasks) },
  };
}

/** What the task would send, or nothing where its name did not resolve. */
export function previewTask(action: Action, task: Task): string | undefined {
  if (task.on.target.kind === "dns") return undefined;
  try {
    return action.preview(tokenValues(task));
  } catch (error) {
    if (!(error instanceof AstuError)) throw error;
    throw new AstuError(error.code, `cannot run on ${targetLabel(task.on.target)}: ${error.message}`, error);
  }
}
