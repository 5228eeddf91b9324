import { plural } from "../../base/plural.ts";
import type { Job, Shard } from "../../store/records.ts";

/** `shard 1/3`, or `shard 1/3 of run nightly`. */
export function shardName({ index, run: { count, name } }: Shard): string {
  return `shard ${index}/${count}${name === null ? "" : ` of run ${name}`}`;
}

/** What an action's JSON says of its shard. The counts are those of the whole set. */
export function shardData(shard: Shard | undefined): Record<string, unknown> {
  if (!shard) return {};
  const { name, count, targetCount, taskCount } = shard.run;
  return { shard: { index: shard.index, count, run: name, target_count: targetCount, task_count: taskCount } };
}

/** What a merged job lacks, if anything. */
export function missingShardsText({ id, run, missingShards, targetCount }: Job): string | undefined {
  if (!run || missingShards.length === 0) return undefined;
  return `job ${id} lacks ${missingShards.length === 1 ? "shard" : "shards"} ${ranges(missingShards)} of ` +
    `${run.count}, so it holds ${targetCount} of the run's ${plural(run.targetCount, "target")}`;
}

/** `0, 2, 4-9`. */
function ranges(numbers: readonly number[]): string {
  const firsts = numbers.filter((number, at) => numbers[at - 1] !== number - 1);
  const lasts = numbers.filter((number, at) => numbers[at + 1] !== number + 1);
  return firsts.map((first, at) => first === lasts[at] ? first : `${first}-${lasts[at]}`).join(", ");
}
