import type { JobWriter } from "../store/writing/job_writer.ts";
import type { Plan } from "./plan.ts";
import { runJob, type RunJobOptions } from "./run_job.ts";
import { Spool } from "./spool.ts";

/** How long a shard, or a job that can be resumed, waits for the rest of its stdin. */
const SPOOL_GRACE_MS = 2000;

/** What cut a job short, beside its caller. */
export interface JobEnd {
  /** Why its rollout stopped. */
  readonly stopped?: string;
  /** Why the rest of its stdin could not be had. Its tasks tell of that too. */
  readonly stdinError?: unknown;
}

/** Runs a job, closes it, and keeps its stdin only if a resume can use it. */
export async function runToEnd(
  plan: Plan,
  writer: JobWriter,
  options: RunJobOptions,
  spoolPath: string,
): Promise<JobEnd> {
  const { spool, kill } = options;
  const { attendance, drain } = options;
  // Its stdin goes to each target whole, and later waves get it from the spool.
  if (attendance && spool) await spool.complete(Infinity, drain);
  const isStarved = attendance && spool?.whole === false;
  const stopped = isStarved ? undefined : await runJob(plan, writer, options);
  const givesUpTheRest = isStarved || stopped !== undefined || (attendance?.purpose === "start" && drain.aborted);
  if (attendance && writer.leaveOpen(givesUpTheRest)) return { stopped };
  const leavesWork = writer.leavesWork();
  const { awaitsStdin } = writer;
  if ((leavesWork || awaitsStdin) && !kill.aborted) await spool?.complete(SPOOL_GRACE_MS);
  const stdinHash = awaitsStdin ? spool?.hash() : undefined;
  if (stdinHash !== undefined) writer.noteStdin(stdinHash);
  // Half a spool is of no use to a resume.
  if (!leavesWork || spool?.whole === false) {
    spool?.[Symbol.dispose]();
    Spool.remove(spoolPath);
  }
  writer.finish();
  return { stopped, stdinError: spool?.failed.reason };
}
