import { AstuError } from "../base/error.ts";
import { type JobTarget, type Task, tokenValues } from "../store/records.ts";
import { isAddress } from "../base/address.ts";
import { hostOf, listedName, nameOf, targetLabel } from "../targets/format.ts";
import { identityOf, type Router } from "../targets/identity.ts";
import type { Resolved } from "../targets/target.ts";
import { VM_USER } from "../targets/vm.ts";
import type { Action } from "./action.ts";
import { type Waves, wavesOf } from "./rollout.ts";
import type { JobSettings } from "./settings.ts";

/** What a job is about to do. */
export interface Plan {
  readonly action: Action;
  readonly settings: JobSettings;
  readonly targets: readonly JobTarget[];
  readonly tasks: readonly Task[];
  readonly waves: Waves;
}

/** A target with what ssh_config makes of it, as a job holds it. */
export function jobTarget(target: Resolved, route: Router, localUser: string): JobTarget {
  const host = hostOf(target);
  const identity = identityOf(target, route);
  if (target.kind === "local") return { target, identity, host, user: localUser };
  if (target.kind === "custom") return { target, identity, host };
  if (target.kind === "vm") return { target, identity, host, user: VM_USER, ip: target.seen?.address };
  if (target.kind === "pod") return { target, identity, host, ip: target.seen?.address };
  return {
    target,
    identity,
    host: nameOf(target),
    user: route(host, target).user,
    ip: target.kind === "ip" ? target.address : listedName(target) !== undefined && isAddress(host) ? host : undefined,
  };
}

/** One task for each target, or for each target and parameter. Throws if any of them could not be sent. */
export function makePlan(
  action: Action,
  settings: JobSettings,
  targets: readonly JobTarget[],
  params: readonly (string | undefined)[] = [undefined],
): Plan {
  const tasks: Task[] = [];
  for (const on of targets) for (const param of params) tasks.push({ id: tasks.length + 1, on, param });
  return planTasks(action.forTargets?.(targets) ?? action, settings, tasks);
}

/** The plan for these tasks, such as what is left of a job. Throws if any of them could not be sent. */
export function planTasks(action: Action, settings: JobSettings, tasks: readonly Task[]): Plan {
  const targets: JobTarget[] = [];
  for (const task of tasks) {
    previewTask(action, task);
    if (task.on !== targets.at(-1)) targets.push(task.on);
  }
  return { action, settings, targets, tasks, waves: wavesOf(settings.rollout, tasks.length) };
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
