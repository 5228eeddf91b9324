import { parseDuration } from "../../base/duration.ts";
import type { Settle } from "../../engine/settings.ts";
import type { Arguments } from "../arguments.ts";
import type { FlagGroup } from "../command.ts";
import { oneOf, toggle, usage } from "../flag.ts";

const TOLERANCES = { low: 500, normal: 2000, high: 5000 };
const DEFAULT_MAX_WAIT = 10_000;

const WAIT_STABLE = toggle({ long: "wait-stable", help: "End a command once its output has been quiet for a while" });
const TOLERANCE = {
  long: "wait-stable-tolerance",
  value: "TIME",
  help: "How long is quiet: low (500ms), normal (2s, the default), high (5s) or a duration",
  parse(text: string): number {
    const period = /^[\d.]/.test(text) ? parseDuration(text) : TOLERANCES[oneOf(text, ["low", "normal", "high"])];
    if (period === 0) throw usage("a quiet period cannot be 0", "Give a time such as 200ms.");
    return period;
  },
};
const MAX_WAIT = {
  long: "wait-stable-max-wait",
  value: "TIME",
  help: "End it after this long, whatever it is doing (10s); 0 is none",
  parse: parseDuration,
};

export const SETTLE_FLAGS: FlagGroup = { title: "Commands that never end", flags: [WAIT_STABLE, TOLERANCE, MAX_WAIT] };

/** Any of the three flags turns settling on. */
export function readSettle(args: Arguments): Settle | undefined {
  if (!SETTLE_FLAGS.flags.some((flag) => args.has(flag))) return undefined;
  return { quietPeriod: args.get(TOLERANCE) ?? TOLERANCES.normal, maxWait: args.get(MAX_WAIT) ?? DEFAULT_MAX_WAIT };
}
