import { plural } from "../base/plural.ts";
import type { Arrival } from "../store/exchange/import_jobs.ts";
import type { Job } from "../store/records.ts";
import type { Tally } from "../store/queries/tally.ts";
import { escapeLine } from "./terminal/escape.ts";
import { summaryText } from "./job/report.ts";
import { shardName } from "./job/shards.ts";
import type { View } from "./formats/view.ts";

export interface ImportedJob {
  readonly job: Job;
  readonly tally: Tally;
}

const COLUMNS = ["file", "source_job_id", "shard", "job_id", "result"];

/** What became of each stream, and how each job that holds one now stands. */
export function importView(arrivals: readonly Arrival[], jobs: readonly ImportedJob[]): View {
  const records = arrivals.map(({ file, sourceId, shard, jobId, result }) => ({
    file,
    source_job_id: sourceId,
    shard: shard?.index ?? null,
    job_id: jobId,
    result,
  }));
  return {
    *text(screen) {
      for (const { job, tally } of jobs) {
        for (const { file, shard, result } of arrivals.filter(({ jobId }) => jobId === job.id)) {
          yield `${escapeLine(file)}: ${shard ? `${shardName(shard)}, ` : ""}${result}\n`;
        }
        const { run, missingShards } = job;
        const shards = run ? `${run.count - missingShards.length} of ${plural(run.count, "shard")}: ` : "";
        yield shards + summaryText(job, tally, undefined, screen);
      }
    },
    data: () => ({
      streams: records,
      jobs: jobs.map(({ job, tally: { complete, failed, canceled, lost } }) => ({
        job_id: job.id,
        target_count: job.targetCount,
        task_count: job.taskCount,
        counts: { complete, failed, canceled, lost },
        run: job.run?.name ?? null,
        shard_count: job.run?.count ?? null,
        missing_shards: job.missingShards,
      })),
    }),
    rows: () => ({ columns: COLUMNS, records }),
  };
}

/** Why a job that lacks shards and another, which look like one run, were not merged. Nothing if they do not. */
export function nearMissText(job: Job, other: Job): string | undefined {
  const [ours, theirs] = [job.run, other.run];
  if (!ours || !theirs || ours.name !== theirs.name || other.missingShards.length === 0) return undefined;
  const apart = `jobs ${job.id} and ${other.id} were not merged`;
  if (job.action !== other.action || job.command !== other.command || ours.count !== theirs.count) {
    return ours.name === null ? undefined : `${apart}: both are run ${ours.name}, but their commands or N differ`;
  }
  return `${apart}: their shards resolved different sets of targets or had different values for {param} ` +
    `(${plural(ours.taskCount, "task")} and ${theirs.taskCount} in all). If they are one run, ` +
    "a host may have run twice or not at all";
}
