import type { RunActionOptions } from "../actions/run.ts";
import { makeAction } from "../actions/table.ts";
import { AstuError } from "../base/error.ts";
import type { TemplateToken } from "../base/tokens.ts";
import type { Action } from "../engine/action.ts";
import type { Gates } from "../engine/gates/gates.ts";
import { type Plan, previewTask } from "../engine/plan.ts";
import type { JobTarget } from "../store/records.ts";
import type { GateRequest, Pace } from "./request.ts";

/** The gates as actions. A check runs as its task's own command does: through the same sudo, in the same folder. */
export async function makeGates(request: GateRequest | undefined, action: Action): Promise<Gates | undefined> {
  const { check, checkTimeout, beforeLocal, afterLocal } = request ?? {};
  if (checkTimeout !== undefined && check === undefined) {
    throw new AstuError("USAGE", "--check-timeout has no check to wait for", { suggestion: "Add --check." });
  }
  if ((check ?? beforeLocal ?? afterLocal) === undefined) return undefined;
  const { sudo, cwd, env, literal } = action.options as Partial<RunActionOptions>;
  const run = (command?: string, more = {}) =>
    command === undefined ? undefined : makeAction({ name: "run", command, literal, ...more });
  return {
    check: await run(check, { sudo, cwd, env }),
    checkTimeout,
    before: await run(beforeLocal),
    after: await run(afterLocal),
  };
}

export function actionsOf(gates: Gates | undefined): Action[] {
  return [gates?.before, gates?.check, gates?.after].filter((action) => action !== undefined);
}

/** Every token that a job must have values for. */
export function tokensOf(action: Action, gates: Gates | undefined, { rollout }: Pace): TemplateToken[] {
  const grouping: TemplateToken[] = rollout?.batchBy === undefined ? [] : [`var.${rollout.batchBy}`];
  return [...[action, ...actionsOf(gates)].flatMap(({ tokens = [] }) => tokens), ...grouping];
}

/** To drain every host at once is an outage, so unless something says how many may go, one does. */
export function gatedPace(pace: Pace, gates: Gates | undefined): Pace {
  const { batch, batchBy, canary, pause } = pace.rollout ?? {};
  if (pause && !(batch ?? batchBy ?? canary)) {
    throw new AstuError("USAGE", "--pause has no waves to ask between", {
      suggestion: "Add --canary, --batch or --batch-by.",
    });
  }
  if (pace.detach && (gates || pause)) {
    throw new AstuError(
      "USAGE",
      "a detached job cannot have a check, a hook or a pause, as nothing stays to run them",
      {
        suggestion: "Make the check part of the command, or drop --detach.",
      },
    );
  }
  return gates?.before && !(batch ?? batchBy) ? { ...pace, concurrency: pace.concurrency ?? 1 } : pace;
}

/** The targets with those of one value of the variable together, in the order that the values first come. */
export function inGroups(targets: JobTarget[], batchBy: string | undefined): JobTarget[] {
  return batchBy === undefined
    ? targets
    : [...Map.groupBy(targets, ({ vars }) => vars?.[`var.${batchBy}`]).values()].flat();
}

/** The same plan with its gates. Throws if any of them could not be sent. */
export function withGates(plan: Plan, gates: Gates | undefined): Plan {
  if (!gates) return plan;
  for (const action of actionsOf(gates)) for (const task of plan.tasks) previewTask(action, task);
  const { widening, batch, batchBy } = plan.settings.rollout;
  // A failed check stops the rollout, which is of no use if all have started.
  const widens = gates.check && widening && !(batch ?? batchBy) && plan.tasks.length > 1;
  return { ...plan, gates, waves: { ...plan.waves, widening: widens || plan.waves.widening } };
}
