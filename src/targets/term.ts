import { expandRange, firstHost, type HostRange, parseRange } from "./range.ts";
import type { Target } from "./target.ts";

/** Targets that differ only in the numbers of their names, not yet made. */
export interface TargetRange {
  readonly kind: "range";
  readonly hosts: HostRange;
  /** The target of one name, which is checked. */
  fill(host: string): Target;
}

/** One operand of an expression. */
export type Term = Target | TargetRange;

/** The target of one name, or the range that its brackets spell. `withWords` lets them list words too. */
export function oneOrRange(text: string, fill: TargetRange["fill"], withWords = false): Term {
  if (!text.includes("[") && !text.includes("]")) return fill(text);
  const range: TargetRange = { kind: "range", hosts: parseRange(text, withWords), fill };
  // A fault that every name shares is reported now, whatever the range's size.
  firstTarget(range);
  return range;
}

export function firstTarget(term: Term): Target {
  return term.kind === "range" ? term.fill(firstHost(term.hosts)) : term;
}

/** The targets of a range. The caller has checked its size. */
export function targetsOf({ hosts, fill }: TargetRange): Target[] {
  return expandRange(hosts).map((host) => fill(host));
}
