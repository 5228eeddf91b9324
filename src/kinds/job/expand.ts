import { AstuError } from "../../base/error.ts";
import { forEachBounded } from "../../resolvers/for_each_bounded.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { jobTargets } from "../../store/queries/job_targets.ts";
import type { Store } from "../../store/store.ts";
import { foldTargets } from "../../targets/fold.ts";
import { identityOf, nameOf, targetLabel } from "../../targets/format.ts";
import { loginIn } from "../../targets/identity.ts";
import { kindOf } from "../../targets/kind_of.ts";
import { isSshHost, type Resolved } from "../../targets/target.ts";
import type { JobQuery } from "./kind.ts";

/** The targets of an earlier job's tasks, as it stored them: a name is not looked up again. */
export async function expandJob(query: JobQuery, context: ResolveContext, parent: Entry): Promise<Entry[]> {
  const { store, login, route, drewOn, signal, knownNames } = context;
  if (!store) throw new AstuError("TARGET_INVALID", "a job: target needs a data folder");
  const { job, targets, unfinished } = jobTargets(store, query);
  if (unfinished.length > 0) {
    const who = foldTargets(unfinished.map(targetLabel));
    context.warn(`contains= leaves out ${who}, whose output was not read to its end`);
  }
  if (job.open && query.query !== undefined) {
    if (picksPending(store, query)) {
      throw new AstuError("TARGET_INVALID", `job ${query.job} has yet to start some of those tasks, and still will`, {
        suggestion: `So that nothing runs twice, first 'astu wait ${query.job}' or 'astu cancel ${query.job}'.`,
      });
    }
    context.warn(`job ${query.job} is still running, so its tasks are filtered as they were last seen`);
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
  await forEachBounded(
    items,
    signal,
    (item, index) => kindOf(item).lookAgain?.(item, context).then((now) => items[index] = now),
  );
  const variablesOf = await context.variablesOfJob?.(job);
  return items.map((item, at) => ({ item, origin: parent.origin, parent, vars: variablesOf?.(targets[at]) }));
}

/** Whether it asks for what was never sent, and so would get tasks that are only waiting their turn. */
function picksPending(store: Store, query: JobQuery): boolean {
  const waiting = ["pending", "running"].filter((status) => query.statuses?.includes(status) ?? true);
  return query.sent === false && waiting.length > 0 &&
    jobTargets(store, { ...query, statuses: waiting }).targets.length > 0;
}
