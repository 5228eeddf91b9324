import { AstuError } from "../base/error.ts";
import { foldTargets } from "../targets/fold.ts";
import { nameOf, targetLabel } from "../targets/format.ts";
import { identityOf, loginIn } from "../targets/identity.ts";
import { isSshHost, type JobQuery, type Resolved } from "../targets/target.ts";
import { forEachBounded } from "./for_each_bounded.ts";
import type { ResolveContext, Resolver } from "./resolver.ts";

/** The targets of an earlier job's tasks, as it stored them: a name is not looked up again. */
export function jobResolver(context: ResolveContext): Resolver<JobQuery> {
  const { store, login, route, drewOn, signal, knownNames } = context;
  return async (entry) => {
    if (!store) throw new AstuError("TARGET_INVALID", "a job: target needs a data folder");
    const { jobTargets } = await import("../store/job_targets.ts");
    const { job, targets, unfinished } = jobTargets(store, entry.item);
    if (unfinished.length > 0) {
      const who = foldTargets(unfinished.map(targetLabel));
      context.warn(`contains= leaves out ${who}, whose output was not read to its end`);
    }
    drewOn(job);
    knownNames.push(() => jobTargets(store, { kind: "job", job: job.id }).targets.map(({ target }) => nameOf(target)));
    const place = (identity: string): string => identity.slice(loginIn(identity).user?.length);
    const moved = targets.find(({ target, identity }) => place(identityOf(target, route)) !== place(identity));
    if (moved) {
      const change = `led to ${moved.identity} in job ${job.id}, and now leads to ${identityOf(moved.target, route)}`;
      throw new AstuError("TARGET_INVALID", `${targetLabel(moved.target)} ${change}`, {
        suggestion:
          "Pass the -F, -J and --ssh-option that the job had. If the change is meant, name the hosts themselves.",
      });
    }
    const withLogin = (target: Resolved): Resolved => isSshHost(target) ? { ...login, ...target } : target;
    const items = targets.map(({ target }) => withLogin(target));
    await forEachBounded(items, signal, (item, index) => {
      if (item.kind !== "pod") return undefined;
      return import("./k8s.ts").then(async ({ lookAgain }) => void (items[index] = await lookAgain(item, context)));
    });
    return items.map((item) => ({ item, origin: entry.origin, parent: entry }));
  };
}
