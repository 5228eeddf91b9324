import { AstuError } from "../base/error.ts";
import { shardOf } from "../engine/shard.ts";
import { NameLookup } from "../resolvers/name_lookup.ts";
import { canonicalize } from "../resolvers/routes.ts";
import type { JobTarget, Task } from "../store/records.ts";
import type { Remainder } from "../store/writing/resume_job.ts";
import { identityOf, targetLabel, targetUri } from "../targets/format.ts";
import { kindOf } from "../targets/kind_of.ts";
import type { Warn } from "./planned_job.ts";
import type { JobRequest } from "./request.ts";
import type { TargetFinder } from "./target_finder.ts";
import type { Workspace } from "./workspace.ts";

interface Caller {
  readonly warn: Warn;
  readonly signal: AbortSignal;
}

/** The remainder's tasks, checked to lead where they did, and with another look at each name that did not resolve. */
export async function retarget(
  { job, tasks, targets }: Pick<Remainder, "job" | "tasks" | "targets">,
  request: JobRequest,
  finder: TargetFinder,
  { settings: { folder } }: Workspace,
  { warn, signal }: Caller,
): Promise<Task[]> {
  const { route } = finder;
  const taken = new Set(targets.filter(({ target }) => target.kind !== "dns").map(({ identity }) => identity));
  for (const [kind, planned] of Map.groupBy(tasks.map(({ on }) => on), ({ target }) => kindOf(target))) {
    await kind.checkResume?.(planned, folder);
  }
  await canonicalize(tasks.map(({ on }) => on.target), {
    route,
    names: new NameLookup(request.targets.family),
    signal,
  });
  const found = new Map<JobTarget, JobTarget>();
  for (const on of new Set(tasks.map((task) => task.on))) {
    if (on.target.kind === "dns") {
      const now = await resolveAgain(on, finder, { warn, signal });
      if (now && job.shard && shardOf(now.identity, job.shard.run.count) !== job.shard.index) {
        warn(
          `${targetLabel(on.target)} is now another shard's, which may have run it, so it will not run here`,
        );
      } else if (now && !taken.has(now.identity)) {
        taken.add(now.identity);
        found.set(on, now);
      } else if (now) warn(`${targetLabel(on.target)} is now another target of this job, so it will not run`);
    } else if (identityOf(on.target, route) !== on.identity) {
      const change = `from ${on.identity} to ${identityOf(on.target, route)}`;
      throw new AstuError("CONFIG_INVALID", `ssh_config has moved ${targetLabel(on.target)} ${change}`, {
        suggestion: `Change it back. 'astu tasks -j ${job.id} --status canceled' shows what is left.`,
      });
    }
  }
  return tasks.map((task) => found.has(task.on) ? { ...task, on: found.get(task.on)! } : task);
}

/** A task has one target, so a name that now has several addresses is not taken up. */
async function resolveAgain(
  { target, vars }: JobTarget,
  finder: TargetFinder,
  { warn, signal }: Caller,
): Promise<JobTarget | undefined> {
  const { targets: [now, another] } = await finder.findWord(targetUri(target), signal);
  if (another) warn(`${targetLabel(target)} now has several addresses, so it needs a job of its own`);
  return another || now.kind === "dns" ? undefined : { ...finder.jobTarget(now), vars };
}
