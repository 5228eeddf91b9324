import { addressBits } from "../base/address.ts";
import { AstuError } from "../base/error.ts";
import type { Expression } from "./expression.ts";
import { firstTarget } from "./term.ts";

/** The most targets that a job has unless `--max-tasks` raises it. */
export const DEFAULT_MAX_TARGETS = 1_048_576;

/** How many targets an expression spells, without making any. A name or a file counts as one until it is read. */
export function sizeOf(expression: Expression, blocks: "expanded" | "whole"): number {
  switch (expression.kind) {
    case "cidr":
      return blocks === "whole" ? 1 : 2 ** (addressBits(expression.address) - expression.prefix);
    case "range":
      return expression.hosts.size * sizeOf(firstTarget(expression), blocks);
    case "operation":
      return expression.steps.filter(({ operator }) => operator === "," || operator === "^")
        .flatMap(({ terms }) => terms).reduce((sum, term) => sum + sizeOf(term, blocks), 0);
    default:
      return 1;
  }
}

/** The refusal of a set that is past the limit. */
export function tooManyTargets(
  limit: number,
  suggestion = "Name fewer, or raise the limit with --max-tasks.",
): AstuError {
  const message = `there are more targets than the limit of ${String(limit).replace(/\B(?=(\d{3})+$)/g, ",")}`;
  return new AstuError("LIMIT_EXCEEDED", message, { suggestion, details: { limit } });
}
