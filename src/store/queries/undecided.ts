import { AstuError } from "../../base/error.ts";
import { foldTargets } from "../../targets/fold.ts";
import { targetLabel } from "../../targets/format.ts";
import type { Field } from "../records.ts";
import type { Selection } from "./selection.ts";

/** Throws where `contains` would leave a task out on a part of its output. It is for callers that act on the answer. */
export function refuseUndecided(selection: Selection, fields?: readonly Field[]): void {
  const undecided = selection.undecided(fields);
  if (undecided.length === 0) return;
  const who = foldTargets(undecided.map(targetLabel));
  throw new AstuError("LIMIT_EXCEEDED", `the output of ${who} was cut, and the text may be in the part that is gone`, {
    suggestion: "Search on the hosts with grep, or run the job again with a larger --max-output. " +
      `'astu tasks -j ${selection.job.id} --contains TEXT' lists those that are known to hold it.`,
    details: { undecided: who },
  });
}
