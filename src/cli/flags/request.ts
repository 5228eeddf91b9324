import type { Arguments } from "../arguments.ts";
import { usage } from "../flag.ts";
import { ALLOW_NET } from "./global.ts";
import { type FlagRequest, readPlaces } from "./place.ts";
import { BATCH, BATCH_BY, BATCH_DELAY, CANARY, FAIL_FAST, MAX_FAILURES } from "./rollout.ts";
import { ASK_PASS, PASSWORD_FILE } from "./secrets.ts";
import { WAIT_STABLE } from "./settle.ts";
import { readShard } from "./shard.ts";
import { USER } from "./targets.ts";

/** The request that the flags spell, once those that bear on each other agree. */
export function readRequest(args: Arguments, { mayHaveWaves = false } = {}): FlagRequest {
  args.atMostOne(ASK_PASS, PASSWORD_FILE);
  args.atMostOne(MAX_FAILURES, FAIL_FAST);
  if (!mayHaveWaves && args.wasTyped(BATCH_DELAY) && ![BATCH, BATCH_BY, CANARY].some((flag) => args.has(flag))) {
    throw usage("--batch-delay has no waves to wait between", "Add --batch or --canary.");
  }
  const request = readPlaces(args);
  return {
    ...request,
    targets: { ...request.targets, ...args.has(USER) && !args.wasTyped(USER) && { userIsDefault: true } },
    pace: { ...(args.has(WAIT_STABLE) && { settle: {} }), ...request.pace },
    access: { ...request.access, allowNet: args.has(ALLOW_NET) ? args.all(ALLOW_NET).flat() : undefined },
    shard: readShard(args),
  };
}
