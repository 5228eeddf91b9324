import type { CompareOptions } from "../../store/compare/comparison.ts";
import { targetMatcher } from "../../targets/matcher.ts";
import type { Arguments } from "../arguments.ts";
import { notEmpty } from "../flag.ts";
import { IGNORE } from "./results.ts";

export const BASE = {
  long: "base",
  value: "TARGET",
  help: "Compare with this target's answer, not the commonest",
  parse: notEmpty,
};

export function readCompareOptions(args: Arguments): CompareOptions {
  const base = args.get(BASE);
  return { ignore: args.all(IGNORE), base: base === undefined ? undefined : targetMatcher([base]) };
}
