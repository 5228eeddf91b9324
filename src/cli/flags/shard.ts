import type { ShardRequest } from "../../engine/shard.ts";
import { MOST_SHARDS, RUN_NAME } from "../../store/records.ts";
import type { Arguments } from "../arguments.ts";
import { type Flag, type FlagGroup, notEmpty, usage } from "../flag.ts";

const SHARD: Flag<ShardRequest> = {
  long: "shard",
  value: "K/N",
  help: "Run only shard K of N, counted from 0; --confirm still counts the whole set",
  parse(text) {
    const match = /^(\d+)\/(\d+)$/.exec(notEmpty(text));
    if (!match) {
      throw usage(`"${text}" is not K/N`, "Write the first of three shards as 0/3. Is a shell variable not set?");
    }
    const [index, count] = [Number(match[1]), Number(match[2])];
    if (count < 1 || count > MOST_SHARDS) {
      throw usage(`there cannot be ${match[2]} shards`, `N is from 1 to ${MOST_SHARDS}.`);
    }
    if (index < count) return { index, count };
    throw usage(`there is no shard ${text}`, `Shards count from 0, so the last is ${count - 1}/${count}.`);
  },
};

export const SHARD_RUN: Flag<string> = {
  long: "shard-run",
  value: "NAME",
  help: "Name the run, the same for each shard, so that import never mixes it with another",
  parse(text) {
    if (RUN_NAME.test(notEmpty(text))) return text;
    throw usage(`"${text}" is not a run's name`, "Use up to 253 letters, digits and . _ : @ / + -");
  },
};

export const SHARD_FLAGS: FlagGroup = { title: "Shards", flags: [SHARD, SHARD_RUN] };

export function readShard(args: Arguments): ShardRequest | undefined {
  const shard = args.get(SHARD);
  if (shard) return { ...shard, name: args.get(SHARD_RUN) };
  if (args.has(SHARD_RUN)) throw usage("--shard-run names the run of a shard, and there is none", "Add --shard K/N.");
}
