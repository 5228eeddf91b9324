import { parseDuration } from "../../base/time/duration.ts";
import type { Amount } from "../../engine/settings.ts";
import { type FlagGroup, notEmpty, toggle, usage, wholeNumber } from "../flag.ts";
import { placed } from "./place.ts";

function amount(least: 0 | 1): (text: string) => Amount {
  return (text) => {
    if (!text.endsWith("%")) return { count: wholeNumber(least)(text) };
    const percent = /^\d+(\.\d+)?%$/.test(text) ? parseFloat(text) : NaN;
    if (percent <= 100 && (percent > 0 || least === 0)) return { percent };
    throw usage(`"${text}" is not a share of the tasks`, "Write a number such as 10, or a percentage such as 25%.");
  };
}

export const CANARY = placed("pace.rollout.canary", {
  long: "canary",
  setting: "value",
  value: "N",
  help: "The first N tasks must all complete before any other starts",
  parse: wholeNumber(0),
});
export const BATCH = placed("pace.rollout.batch", {
  long: "batch",
  setting: "value",
  value: "N|P%",
  help: "Run in waves, each finished before the next",
  parse: amount(1),
});
export const BATCH_DELAY = placed("pace.rollout.batchDelay", {
  long: "batch-delay",
  setting: "value",
  value: "TIME",
  help: "Wait between waves",
  parse: parseDuration,
});
export const BATCH_BY = placed("pace.rollout.batchBy", {
  long: "batch-by",
  setting: "value",
  value: "VAR",
  help: "Take the hosts of one value of this variable at a time, such as one rack",
  parse: (text) => notEmpty(text.replace(/^var\./, "")),
});
export const PAUSE = placed(
  "pace.rollout.pause",
  toggle({ long: "pause", help: "Ask before each wave, showing what the last one said" }),
);
export const MAX_FAILURES = placed("pace.rollout.maxFailures", {
  long: "max-failures",
  setting: "value",
  settingYieldsTo: ["fail-fast"],
  value: "N|P%",
  help: "Start nothing new once more tasks than this have failed",
  parse: amount(0),
});
export const FAIL_FAST = placed("pace.rollout.maxFailures", {
  long: "fail-fast",
  setting: "value",
  settingYieldsTo: ["max-failures"],
  help: "The same as --max-failures 0",
  parse: () => ({ count: 0 }),
});
const RETRIES = placed("pace.retries", {
  long: "retries",
  setting: "value",
  value: "N",
  help: "Try again, with back-off, where a host could not be reached and nothing was sent",
  parse: wholeNumber(0),
});

export const ROLLOUT_FLAGS: FlagGroup = {
  title: "Rollout",
  flags: [CANARY, BATCH, BATCH_BY, BATCH_DELAY, PAUSE, MAX_FAILURES, FAIL_FAST, RETRIES],
};
