import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import { identityOf } from "../targets/identity.ts";
import type { JobQuery, Resolved } from "../targets/target.ts";
import type { ResolveContext, Resolver } from "./resolver.ts";

/** The targets of an earlier job's tasks, as it stored them: a name is not looked up again. */
export function jobResolver({ store, login, route, warn, drewOn }: ResolveContext): Resolver<JobQuery> {
  return async (entry) => {
    if (!store) throw new AstuError("TARGET_INVALID", "a job: target needs a data folder");
    const { jobTargets } = await import("../store/job_targets.ts");
    const { job, targets } = jobTargets(store, entry.item);
    drewOn(job);
    const moved = targets.filter(({ target, identity }) => identityOf(target, route) !== identity);
    if (moved.length > 0) {
      const [{ target, identity }] = moved;
      warn(
        `ssh_config leads elsewhere than in job ${job.id} for ${plural(moved.length, "target")}: ` +
          `${identity} is now ${identityOf(target, route)}`,
      );
    }
    const withLogin = (target: Resolved): Resolved => target.kind === "local" ? target : { ...login, ...target };
    return targets.map(({ target }) => ({ item: withLogin(target), origin: entry.origin, parent: entry }));
  };
}
