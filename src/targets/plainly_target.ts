import { parseExpressions } from "./expression.ts";
import { isUriOrGroup } from "./parse_term.ts";
import type { Term } from "./term.ts";

/** Whether a word has a form that targets have and programs do not. A bare name or a path may be either. */
export function isPlainlyTarget(word: string): boolean {
  if (isUriOrGroup(word)) return true;
  if (/^\w+(?:\[.*\])?\+?=|^[.~]*\/|^[:[]+$/.test(word)) return false;
  try {
    const terms = parseExpressions(word).flatMap((item) =>
      item.kind === "operation" ? item.steps.flatMap((step) => step.terms) : item
    );
    // A shell would have made a path of a wildcard.
    return terms.every(({ kind }) => kind !== "file" && kind !== "wildcard") &&
      (word.includes(",") || terms.some(isMoreThanName));
  } catch {
    return false;
  }
}

function isMoreThanName(term: Term): boolean {
  return term.kind !== "dns" || term.user !== undefined || term.port !== undefined;
}
