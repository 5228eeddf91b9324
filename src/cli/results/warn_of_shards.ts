import type { Job } from "../../store/records.ts";
import { missingShardsText, shardName } from "../../views/job/shards.ts";
import type { Output } from "../terminal/output.ts";

/** Says where a job is only a part of its run, so that its results are not taken for the whole. */
export function warnOfShards(job: Job, out: Output): void {
  const missing = missingShardsText(job);
  if (missing) out.warn(missing);
  if (job.shard && job.shard.run.count > 1) {
    out.hint(`Job ${job.id} is only ${shardName(job.shard)}. 'astu export' and 'astu import' merge the shards.`);
  }
}
