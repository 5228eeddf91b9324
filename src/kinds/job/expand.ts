import { AstuError } from "../../base/error.ts";
import { forEachBounded } from "../../resolvers/for_each_bounded.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { jobTargets } from "../../store/queries/job_targets.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { isResultTest, refuseShiftingNumbers, tasksPassing } from "../../store/queries/passing.ts";
import { Selection } from "../../store/queries/selection.ts";
import type { Store } from "../../store/store.ts";
import type { TaskStatus } from "../../store/task_status.ts";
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
  const tested = applyTests(store, query, context.warn);
  const { job, targets, unfinished } = jobTargets(store, tested.query, tested.tasks);
  if (unfinished.length > 0) {
    const who = foldTargets(unfinished.map(targetLabel));
    context.warn(`contains= leaves out ${who}, whose output was not read to its end`);
  }
  if (job.open && query.query !== undefined) {
    if (picksPending(store, tested.query, tested.tasks)) {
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

/** The tasks that pass the query's tests, and the query bound to their job, lest `last` move on. */
function applyTests(
  store: Store,
  query: JobQuery,
  warn: (message: string) => void,
): { query: JobQuery; tasks?: number[] } {
  const swallowed = query.contains?.split("&").slice(1).find(isResultTest);
  if (swallowed) warn(`"&${swallowed}" is a part of the text of contains=; if it is a test, put it first`);
  if (!query.tests?.length) return { query };
  const job = findJob(store, query.job);
  refuseShiftingNumbers(job, query.tests);
  using _moment = store.database.snapshot();
  const among = new Selection(store, job, { ...query, contains: undefined, statuses: query.statuses as TaskStatus[] });
  const { tasks, warnings } = tasksPassing(store, among, query.tests);
  for (const warning of warnings) warn(warning);
  return { query: { ...query, job: job.id }, tasks };
}

/** Whether it asks for what was never sent, and so would get tasks that are only waiting their turn. */
function picksPending(store: Store, query: JobQuery, tasks?: readonly number[]): boolean {
  const waiting = ["pending", "running"].filter((status) => query.statuses?.includes(status) ?? true);
  const unsent = query.sent === false || query.tests?.some((test) => test.of === "sent" && test.sent === test.negated);
  return unsent === true && waiting.length > 0 &&
    jobTargets(store, { ...query, statuses: waiting }, tasks).targets.length > 0;
}
