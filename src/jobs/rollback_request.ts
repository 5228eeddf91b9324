import type { PushOptions } from "../actions/push.ts";
import { keptHost } from "../actions/transfer/kept/layout.ts";
import { AstuError } from "../base/error.ts";
import { publicSettings, targetsByNumber } from "../store/queries/job_targets.ts";
import { Selection } from "../store/queries/selection.ts";
import type { Job } from "../store/records.ts";
import { sandboxDropped } from "./plan_resume.ts";
import type { JobRequest, Pace, StoredRequest } from "./request.ts";
import { definedIn } from "./resume_choices.ts";
import type { Workspace } from "./workspace.ts";

/** How the lines of a push's output start where a file may have changed. */
const SIGNS_OF_CHANGE = ["sent ", "updated ", "unconfirmed "];

/** The job that takes back a push, on each target that it was sent to and by the same access. */
export function rollbackRequest(workspace: Workspace, job: Job): JobRequest {
  const store = workspace.store();
  const refuse = (why: string, suggestion: string) => new AstuError("USAGE", `job ${job.id} ${why}`, { suggestion });
  const another = "Name the push with -j; 'astu jobs' lists them.";
  if (job.action !== "push") throw refuse(`is of ${job.action}, and only a push can be rolled back`, another);
  if (job.imported) throw refuse("was imported", "Roll it back where it ran.");
  if (job.open) throw refuse("is still running", `First 'astu wait ${job.id}' or 'astu cancel ${job.id}'.`);
  const { action, access, targets, pace } = publicSettings(store, job) as StoredRequest;
  const { keptAs, sudo, then, diff } = action as PushOptions;
  if (diff) throw refuse("only showed a diff, and changed nothing", another);
  if (!keptAs) throw refuse("is from an astu that kept no copies", "Push the old files.");
  if (access.allowNet && !workspace.settings.sandboxed) throw sandboxDropped(job, access.allowNet);
  if (targetsByNumber(store, job, "sent").size === 0) throw refuse("reached no target, and changed nothing", another);
  const changed = SIGNS_OF_CHANGE.flatMap((contains) => {
    const where = new Selection(store, job, { contains }).where(["stdout"]);
    return [...targetsByNumber(store, job, where).values()].map(keptHost);
  });
  const { batch, batchBy, batchDelay } = pace.rollout;
  const of = `job ${job.id}: ${job.command}`;
  return {
    targets: { sources: [{ kind: "word", text: `job:${job.id}?sent=true` }], inventory: targets.inventory },
    action: { name: "rollback", keptAs, sudo, then, of, changed: [...new Set(changed)] },
    // To run `then` everywhere at once could take down what the push went through wave by wave.
    pace: then === undefined ? {} : { concurrency: pace.concurrency, rollout: { batch, batchBy, batchDelay } },
    access,
  };
}

/** The push's pace, under whatever is given for its rollback. */
export function rollbackPace(own: Pace, given: Pace): Pace {
  return { ...own, ...definedIn(given), rollout: { ...own.rollout, ...definedIn(given.rollout) } };
}
