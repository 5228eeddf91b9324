import { AstuError } from "../base/error.ts";
import type { JobSettings } from "../engine/settings.ts";
import type { Job, JobTarget, Task } from "../store/records.ts";
import type { Resolved } from "../targets/target.ts";
import { foldTargets } from "../targets/fold.ts";
import { targetLabel } from "../targets/format.ts";
import { targetMatcher } from "../targets/matcher.ts";
import type { Pace } from "./request.ts";
import { unlessSecret } from "./set_tokens.ts";
import { readJobVariables } from "./target_finder.ts";
import type { Workspace } from "./workspace.ts";

/** Which of a job's targets a resume is for, by URI, name or range. */
export interface Narrowing {
  /** None means all. */
  readonly targets?: readonly string[];
  readonly excludes?: readonly string[];
}

/** A word that means no target of the job is refused: a misspelled `-x` would spare nobody. */
export function narrowing(
  job: Job,
  all: readonly Resolved[],
  { targets = [], excludes = [] }: Narrowing,
): (target: Resolved) => boolean {
  const meantBy = (words: readonly string[], flag: string): Set<Resolved> =>
    new Set(words.flatMap((word) => {
      const { matches } = targetMatcher([word]);
      const found = all.filter((target) => matches(target));
      if (found.length > 0) return found;
      throw new AstuError("TARGET_INVALID", `${flag} ${word} is no target of job ${job.id}`, {
        suggestion: `'astu tasks -j ${job.id}' lists them.`,
      });
    }));
  const [only, spared] = [meantBy(targets, "-T"), meantBy(excludes, "-x")];
  return (target) => (targets.length === 0 || only.has(target)) && !spared.has(target);
}

/** The job's own pace, with each value that is given now in its place. */
export function overPace(before: JobSettings, now: Pace = {}): JobSettings {
  const { concurrency, timeout, killAfter, maxOutput, retries } = now;
  const rollout = { ...before.rollout, ...definedIn(now.rollout), ...concurrency && { widening: false } };
  if (now.rollout?.batchDelay && !(rollout.batch ?? rollout.batchBy ?? rollout.canary)) {
    throw new AstuError("USAGE", "--batch-delay has no waves to wait between", {
      suggestion: "Add --batch or --canary.",
    });
  }
  const detach = before.detach && { ...before.detach, ...concurrency && { bounded: true } };
  return { ...before, ...definedIn({ concurrency, timeout, killAfter, maxOutput, retries }), rollout, detach };
}

/** The tasks with those of one value of the variable together. It is read again where the job did not store it. */
export async function groupedBy(
  name: string | undefined,
  tasks: readonly Task[],
  { workspace, job, signal }: { workspace: Workspace; job: Job; signal: AbortSignal },
): Promise<readonly Task[]> {
  if (name === undefined) return tasks;
  const token = `var.${name}` as const;
  const filled = new Map<JobTarget, JobTarget>();
  const without = new Set(tasks.map(({ on }) => on).filter(({ vars }) => vars?.[token] === undefined));
  if (without.size > 0) {
    const variablesOf = await readJobVariables(workspace, job, signal);
    for (const on of without) {
      filled.set(on, { ...on, vars: { ...on.vars, [token]: unlessSecret(name, variablesOf(on)(name)) } });
    }
  }
  const lacking = [...filled.values()].filter(({ vars }) => vars?.[token] === undefined);
  if (lacking.length > 0) {
    const who = foldTargets(lacking.map(({ target }) => targetLabel(target)));
    throw new AstuError("USAGE", `${who}: there is no value of ${name} to batch by`, {
      suggestion: "Check its spelling, or leave out those that lack it with -x.",
    });
  }
  const all = tasks.map((task) => ({ ...task, on: filled.get(task.on) ?? task.on }));
  return [...Map.groupBy(all, ({ on }) => on.vars?.[token]).values()].flat();
}

/** Without the members that are undefined, so that spreading it overrides only what was given. */
export function definedIn<T extends object>(values?: T): Partial<T> {
  return Object.fromEntries(Object.entries(values ?? {}).filter(([, value]) => value !== undefined)) as Partial<T>;
}
