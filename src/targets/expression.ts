import { invalidTarget, passwordRefusal } from "./invalid_target.ts";
import { kindOfWord } from "./kind_of.ts";
import { holdsPassword, parseTerm } from "./parse_term.ts";
import { endOfQuery, refuseArgument, refuseStrayName, sharedPrefix } from "./query.ts";
import type { Login } from "./target.ts";
import type { Term } from "./term.ts";

/** Union, difference, intersection, and either but not both. */
export type Operator = "," | "!" | "&" | "^";

/** An operator, and the terms whose union is its right side. */
export interface OperationStep {
  readonly operator: Operator;
  readonly terms: Term[];
}

/** Steps applied from left to right to the empty set. */
export interface Operation {
  readonly kind: "operation";
  readonly steps: readonly OperationStep[];
}

export type Expression = Term | Operation;

/** Reads what `-T` takes, as expressions whose union is meant. `defaults` fills in a missing user or port. */
export function parseExpressions(text: string, defaults: Login = {}): Expression[] {
  if (!/[\s,!&^]/.test(text)) return text === "" ? [] : [parseTerm(text, defaults)];
  const steps: OperationStep[] = [];
  let gapStart = 0;
  let previous = "";
  for (const [start, end] of wordsOf(text)) {
    const operator = operatorIn(text, gapStart, start, steps.length > 0);
    const written = text.slice(start, end);
    refuseArgument(previous, text.slice(gapStart, start), written);
    const prefix = sharedPrefix(previous, written);
    const term = prefix ? parseTerm(prefix + written) : parseWord(text, start, end, defaults);
    if (!prefix) refuseStrayName(previous, operator, written, term);
    previous = prefix + written;
    const last = steps.at(-1);
    if (operator === "," && last?.operator === ",") last.terms.push(term);
    else steps.push({ operator, terms: [term] });
    gapStart = end;
  }
  operatorIn(text, gapStart, text.length, false);
  return steps.length > 1 ? [{ kind: "operation", steps }] : steps[0]?.terms ?? [];
}

/** Whether something is in an operation's result, given whether it is in each step's right side. */
export function combine<T>(steps: readonly (readonly [Operator, (item: T) => boolean])[]): (item: T) => boolean {
  return (item) => {
    let inside = false;
    for (const [operator, has] of steps) {
      if (operator === ",") inside ||= has(item);
      else if (operator === "!") inside &&= !has(item);
      else if (operator === "&") inside &&= has(item);
      else inside = inside !== has(item);
    }
    return inside;
  };
}

/** Where each target of a list starts and ends. */
export function* wordsOf(text: string): Iterable<readonly [start: number, end: number]> {
  let start = 0;
  let depth = 0;
  let queryEnd = 0;
  for (const { 0: mark, index } of text.matchAll(/[\s,!&^[\]?]/g)) {
    if (start >= queryEnd && index > start) {
      queryEnd = kindOfWord(text.slice(start, index))?.endOfWord?.(text, start) ?? 0;
    }
    if (index < queryEnd) continue;
    if (mark === "?") queryEnd = endOfQuery(text, start, index) ?? 0;
    else if (mark === "[") depth++;
    else if (mark === "]") depth = Math.max(depth - 1, 0);
    else if (depth === 0) {
      if (index > start) yield [start, index];
      start = index + 1;
    }
  }
  if (start < text.length) yield [start, text.length];
}

/** Spare commas are harmless. Any other operator without both sides is most likely beside an unset variable. */
function operatorIn(text: string, start: number, end: number, hasBothSides: boolean): Operator {
  const gap = text.slice(start, end).trim();
  if (!/[!&^]/.test(gap)) return ",";
  if (hasBothSides && (gap === "!" || gap === "&" || gap === "^")) return gap;
  throw invalidTarget(
    gap,
    "lacks a target on one side",
    "Put each of ! & ^ between two targets, as in 'web[1-9]!web3'.",
  );
}

function parseWord(text: string, start: number, end: number, defaults: Login): Term {
  const word = text.slice(start, end);
  try {
    return parseTerm(word, defaults);
  } catch (error) {
    // A password with a separator in it has been cut into words, and the error would quote one of them.
    const colon = text.search(/:(?!\/\/)/);
    if (/^k8s:/i.test(text) && !holdsPassword(text)) throw error;
    if (holdsPassword(word) || colon < 0 || colon >= end || text.lastIndexOf("@") < Math.max(start, colon)) throw error;
    throw passwordRefusal(`the target at column ${start + 1} is malformed, and is not shown as it may hold a password`);
  }
}
