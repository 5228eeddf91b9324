import { tooManyTargets } from "../targets/size.ts";

/** Repeats and exclusions are dropped only at the end, so the set may be this much past its limit until then. */
const HEADROOM = 65_536;

/** Refuses a count of targets, not yet merged or excluded, that is too far past the limit to be worth making. */
export function checkBudget(count: number, maxTargets: number): void {
  if (count > maxTargets + HEADROOM) throw tooManyTargets(maxTargets);
}
