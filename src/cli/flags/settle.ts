import { formatDuration, parseDuration } from "../../base/time/duration.ts";
import { DEFAULT_SETTLE } from "../../engine/settings.ts";
import { TOLERANCES } from "../../engine/stability_detector.ts";
import { type FlagGroup, oneOf, toggle, usage } from "../flag.ts";
import { placed } from "./place.ts";

/** Each of the other two turns settling on too. */
export const WAIT_STABLE = toggle({
  long: "wait-stable",
  help: "End a command once its output has been quiet for a while",
});
const TOLERANCE = placed("pace.settle.quietPeriod", {
  long: "wait-stable-tolerance",
  value: "TIME",
  help: "How long is quiet: low (500ms), normal (2s), high (5s) or a duration",
  default: formatDuration(DEFAULT_SETTLE.quietPeriod),
  parse(text: string): number {
    const period = /^[\d.]/.test(text) ? parseDuration(text) : TOLERANCES[oneOf(text, ["low", "normal", "high"])];
    if (period === 0) throw usage("a quiet period cannot be 0", "Give a time such as 200ms.");
    return period;
  },
});
const MAX_WAIT = placed("pace.settle.maxWait", {
  long: "wait-stable-max-wait",
  value: "TIME",
  help: "End it after this long, whatever it is doing; 0 is none",
  default: formatDuration(DEFAULT_SETTLE.maxWait),
  parse: parseDuration,
});

export const SETTLE_FLAGS: FlagGroup = { title: "Commands that never end", flags: [WAIT_STABLE, TOLERANCE, MAX_WAIT] };
