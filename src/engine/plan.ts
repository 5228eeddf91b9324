import { AstuError } from "../base/error.ts";
import { type JobTarget, type Task, tokenValues } from "../store/records.ts";
import { hostOf, targetLabel } from "../targets/format.ts";
import { identityOf, type Router } from "../targets/identity.ts";
import type { Resolved } from "../targets/target.ts";
import type { Action } from "./action.ts";
import type { JobSettings } from "./settings.ts";

/** What a job is about to do. */
export interface Plan {
  readonly action: Action;
  readonly settings: JobSettings;
  readonly targets: readonly JobTarget[];
  readonly tasks: readonly Task[];
}

/** A target with what ssh_config makes of it, as a job holds it. */
export function jobTarget(target: Resolved, route: Router, localUser: string): JobTarget {
  const host = hostOf(target);
  const identity = identityOf(target, route);
  if (target.kind === "local") return { target, identity, host, user: localUser };
  return {
    target,
    identity,
    host,
    user: route(host, target).user,
    ip: target.kind === "ip" ? target.address : undefined,
  };
}

/** One task for each target. Throws if any of them could not be sent. */
export function makePlan(action: Action, settings: JobSettings, targets: readonly JobTarget[]): Plan {
  const tasks = targets.map((on, index) => ({ id: index + 1, on }));
  for (const task of tasks) previewTask(action, task);
  return { action, settings, targets, tasks };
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
