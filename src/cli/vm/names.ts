import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import { foldTargets } from "../../targets/fold.ts";
import { expandRange, parseRange } from "../../targets/range.ts";
import { checkName } from "../../vm/options.ts";
import { usage } from "../flag.ts";

/** The private network has room for no more. */
const MOST_NAMES = 253;
/** A name or a range, up to a comma or white space outside its brackets. */
const WORD = /(?:\[[^\]]*\]?|[^\s,[])+/g;

/** The machines that a command's operands name, each once: `web1`, `web[1-3],db`, or either with `vm:` before it. */
export function readNames(operands: readonly string[], command: string): string[] {
  if (operands.length === 0) {
    throw usage(`${command} needs a machine's name`, `Try: astu ${command} web1, or astu ${command} 'web[1-3]'`);
  }
  const ranges = operands.flatMap((operand) => operand.match(WORD) ?? [operand])
    .map((word) => parseRange(word.replace(/^vm:(\/\/)?/, "")));
  if (ranges.reduce((sum, { size }) => sum + size, 0) > MOST_NAMES) {
    throw new AstuError("LIMIT_EXCEEDED", `that is more machines than the limit of ${MOST_NAMES}`, {
      suggestion: "Name fewer.",
      details: { limit: MOST_NAMES },
    });
  }
  const names = [...new Set(ranges.flatMap(expandRange))];
  names.forEach(checkName);
  return names;
}

/** Throws unless every one of these machines exists. */
export function requireKnown(names: readonly string[], known: readonly string[]): void {
  const missing = names.filter((name) => !known.includes(name));
  if (missing.length === 0) return;
  const guess = missing.length === 1 && nearest(missing[0], known.filter((name) => !names.includes(name)));
  throw new AstuError("HOST_NOT_FOUND", `there is no machine called ${foldTargets(missing)}`, {
    suggestion: `${guess ? `Did you mean ${guess}? ` : ""}'astu vm list' lists them. No machine was touched.`,
    details: { names: missing },
  });
}
