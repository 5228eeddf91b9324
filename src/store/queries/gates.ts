import type { Resolved } from "../../targets/target.ts";
import type { GateProgress, PhaseRecord, Task } from "../records.ts";
import type { Store } from "../store.ts";
import { tasksById } from "./progress.ts";
import type { Selection } from "./selection.ts";
import { phasesOf } from "./tasks.ts";

/** The condition for a lost task whose own work was seen to end, and of which no hook is in doubt. */
export const AWAITS_GATES = "(status = 'lost' AND gates -> 'result' NOTNULL AND gates ->> 'after' IS NOT 'sent')";

/** What a resume is not to do again. A hook that is in doubt is repeated, as only `--include-lost` brings its task. */
export function progressToKeep(status: string, text: string | null): GateProgress | undefined {
  if (text === null || status === "failed") return undefined;
  const { before, after, ...rest }: GateProgress = JSON.parse(text);
  return { ...rest, before: before === "done" ? before : undefined, after: after === "done" ? after : undefined };
}

/** The targets for which `--before-local` was sent, and that were not put back or did not complete. */
export function leftDrained(selection: Selection): Resolved[] {
  const isOut = (gates: string): string => `${gates} ->> 'before' NOTNULL AND ${gates} ->> 'after' IS NOT 'done'`;
  // A hook may refuse a host that an earlier attempt has drained.
  const earlier = `gates ->> 'before' ISNULL AND EXISTS (SELECT 1 FROM json_each(attempts) WHERE ${
    isOut("(value ->> 'gates')")
  })`;
  const drained = `status <> 'complete' AND (${isOut("gates")} OR ${earlier})`;
  const [ids] = selection.database.columns<[number]>(["id"], `task WHERE ${selection.where()} AND ${drained}`);
  return ids.map((id) => selection.targetOf(id));
}

/** The phases with output of their own that failed, the same ones together. */
export function failedGates(selection: Selection): { phase: PhaseRecord; targets: Resolved[] }[] {
  const [ids, phases] = selection.database.columns<[number, string | null]>(
    ["id", "phases"],
    `task WHERE ${selection.where()} AND status = 'failed' AND error_code IN ('CHECK_FAILED', 'HOOK_FAILED', 'THEN_FAILED', 'COMMAND_FAILED')`,
  );
  const failed = ids.flatMap((id, at) =>
    phasesOf(phases[at]).filter(({ error, output }) => error && output).map((phase) => ({ id, phase }))
  );
  return Array.from(
    Map.groupBy(failed, ({ phase }) => `${phase.phase} ${phase.output}`).values(),
    (same) => ({ phase: same[0].phase, targets: same.map(({ id }) => selection.targetOf(id)) }),
  );
}

/** The last so many tasks of a job that are complete. */
export function lastCompleted(store: Store, job: Selection["job"], count: number): Task[] {
  const ids = store.database.all<{ id: number }>(
    "SELECT id FROM task WHERE job = ? AND status = 'complete' ORDER BY id DESC LIMIT ?",
    job.key,
    count,
  ).map(({ id }) => id).reverse();
  const tasks = tasksById(store, job, ids);
  return ids.map((id) => tasks.get(id)!);
}
