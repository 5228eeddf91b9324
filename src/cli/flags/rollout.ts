import { parseDuration } from "../../base/duration.ts";
import type { Amount, Rollout } from "../../engine/settings.ts";
import type { Arguments } from "../arguments.ts";
import type { FlagGroup } from "../command.ts";
import { type Flag, usage, wholeNumber } from "../flag.ts";

function amount(least: 0 | 1): (text: string) => Amount {
  return (text) => {
    if (!text.endsWith("%")) return { count: wholeNumber(least)(text) };
    const percent = /^\d+(\.\d+)?%$/.test(text) ? parseFloat(text) : NaN;
    if (percent <= 100 && (percent > 0 || least === 0)) return { percent };
    throw usage(`"${text}" is not a share of the tasks`, "Write a number such as 10, or a percentage such as 25%.");
  };
}

const CANARY = {
  long: "canary",
  value: "N",
  help: "The first N tasks must all complete before any other starts",
  parse: wholeNumber(0),
};
const BATCH = { long: "batch", value: "N|P%", help: "Run in waves, each finished before the next", parse: amount(1) };
const BATCH_DELAY = { long: "batch-delay", value: "TIME", help: "Wait between waves", parse: parseDuration };
export const MAX_FAILURES = {
  long: "max-failures",
  value: "N|P%",
  help: "Start nothing new once more tasks than this have failed",
  parse: amount(0),
};
export const FAIL_FAST: Flag<Amount> = {
  long: "fail-fast",
  help: "The same as --max-failures 0",
  parse: () => ({ count: 0 }),
};
export const RETRIES = {
  long: "retries",
  value: "N",
  help: "Try again, with back-off, where a host could not be reached and nothing was sent",
  parse: wholeNumber(0),
};

export const ROLLOUT_FLAGS: FlagGroup = {
  title: "Rollout",
  flags: [CANARY, BATCH, BATCH_DELAY, MAX_FAILURES, FAIL_FAST, RETRIES],
};

export function readRollout(args: Arguments, allowedFailures?: number): Rollout {
  args.atMostOne(MAX_FAILURES, FAIL_FAST);
  if (args.has(BATCH_DELAY) && !args.has(BATCH) && !args.has(CANARY)) {
    throw usage("--batch-delay has no waves to wait between", "Add --batch or --canary.");
  }
  return {
    canary: args.get(CANARY),
    batch: args.get(BATCH),
    batchDelay: args.get(BATCH_DELAY),
    maxFailures: args.get(MAX_FAILURES) ?? args.get(FAIL_FAST) ??
      (allowedFailures === undefined ? undefined : { count: allowedFailures }),
  };
}
