import { AstuError } from "../base/error.ts";
import { combine, type Expression, parseExpressions } from "./expression.ts";
import { nameOf, targetUri } from "./format.ts";
import { HostIndex, type Place } from "./host_index.ts";
import { invalidTarget } from "./invalid_target.ts";
import { kindOf } from "./kind_of.ts";
import { DEFAULT_MAX_TARGETS, sizeOf, tooManyTargets } from "./size.ts";
import { isSshHost, type Resolved, type Target } from "./target.ts";
import { targetsOf, type Term } from "./term.ts";

export interface TargetMatcher {
  matches(target: Resolved): boolean;
  /** Where it is known, a target can match only if its name or address, as `hostKey` spells it, is among these. */
  readonly hosts?: readonly string[];
}

/**
 * Tells which targets the expressions name: by URI, name, address, range or block, whatever their user or port unless
 * an expression names one. It looks up no name and reads no file.
 */
export function targetMatcher(expressions: readonly string[]): TargetMatcher {
  const parsed = expressions.flatMap((text) => {
    const found = parseExpressions(text);
    if (found.length > 0) return found;
    throw new AstuError("TARGET_INVALID", "-T is empty", { suggestion: "Name a target, or leave -T out for all." });
  });
  const terms = parsed.flatMap((item) => item.kind === "operation" ? item.steps.flatMap((step) => step.terms) : item);
  if (terms.reduce((sum, term) => sum + sizeOf(term, "whole"), 0) > DEFAULT_MAX_TARGETS) {
    throw tooManyTargets(DEFAULT_MAX_TARGETS, "Use a narrower range, or a block.");
  }
  const has = compile(parsed, true);
  const named = terms.flatMap<Term>((term) => term.kind === "range" ? targetsOf(term) : term);
  const hosts = named.every(({ kind }) => kind === "dns" || kind === "ssh" || kind === "ip")
    ? named.flatMap((term) => placeOf(term as Resolved).hosts)
    : undefined;
  return { matches: (target) => has({ ...placeOf(target), name: nameOf(target) }), hosts };
}

function compile(expressions: readonly Expression[], keepLogin: boolean): (place: Place) => boolean {
  const index = new HostIndex();
  const operations: ((place: Place) => boolean)[] = [];
  for (const item of expressions.flatMap<Expression>((item) => item.kind === "range" ? targetsOf(item) : item)) {
    if (item.kind === "operation") {
      const steps = item.steps.map(({ operator, terms }) => [operator, compile(terms, operator === ",")] as const);
      operations.push(combine(steps));
    } else if (item.kind === "cidr") index.addBlock(item, keepLogin ? item : {});
    else if (item.kind === "range") continue;
    else if (isMember(item)) index.add(placeOf(item), keepLogin && isSshHost(item) ? item : {});
    else {
      const picked = kindOf(item).pick?.(item, keepLogin);
      if (typeof picked === "function") operations.push(picked);
      else if (picked) index.add(picked, {});
      else {
        const advice = "Results are chosen by name, address, range or block.";
        throw invalidTarget(targetUri(item), "is a file, group, job or query", advice);
      }
    }
  }
  return (place) => index.has(place) || operations.some((has) => has(place));
}

function placeOf(target: Resolved): Place {
  return kindOf(target).place(target);
}

function isMember(target: Target): target is Resolved {
  return "restore" in kindOf(target);
}
