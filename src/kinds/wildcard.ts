import { matchesPattern } from "../base/pattern.ts";
import type { Entry } from "../resolvers/resolver.ts";
import { hostKey } from "../targets/identity.ts";
import { invalidTarget } from "../targets/invalid_target.ts";
import { oneOrRange, type Term } from "../targets/term.ts";
import type { Operation } from "../targets/expression.ts";
import type { TargetKind } from "./kind.ts";

/** The hosts whose names match: of those that `&`, `!` or `-x` is applied to, and else of `@all`. */
export interface WildcardTarget {
  readonly kind: "wildcard";
  readonly pattern: string;
}

export const wildcard: TargetKind<WildcardTarget> = {
  scheme: "*",
  format: ({ pattern }) => pattern,
  expand(target, _context, entry) {
    // A `*` or `?` in a sheet or a program's output is a footnote or a glob that failed, and never the whole fleet.
    if (wasTyped(entry)) return [matchingAmong({ kind: "group", name: "all" }, target)];
    const advice = `Outside -T, say what it picks from, as in @all&${target.pattern}`;
    throw invalidTarget(target.pattern, "holds a wildcard", advice);
  },
  pick: ({ pattern }) => {
    const matches = wildcardTest(pattern);
    return ({ name }) => name !== undefined && matches(name);
  },
};

function wasTyped({ parent }: Entry): boolean {
  return !parent || (/^(operation|range)$/.test(parent.item.kind) && wasTyped(parent));
}

/** Whether a word is a name with `*` or `?` in it. It has no user or port. */
export function isWildcard(word: string): boolean {
  return /[*?]/.test(word) && /^[\w*?[](?:[\w.*?-]|\[[^\]]*\])*$|^\[[^\]]*\][\w.*?-]+$/.test(word);
}

export function parseWildcard(word: string): Term {
  if (/^\d+\.[\d.*?[\],-]*$/.test(word)) {
    throw invalidTarget(word, "holds a wildcard, which matches names only", "Write a block, as in 10.0.1.0/24.");
  }
  return oneOrRange(word, (pattern) => ({ kind: "wildcard", pattern }));
}

/** `hosts&pattern`. */
export function matchingAmong(hosts: Term, pattern: WildcardTarget): Operation {
  return { kind: "operation", steps: [{ operator: ",", terms: [hosts] }, { operator: "&", terms: [pattern] }] };
}

/** As everywhere, letter case and a final dot tell no two names apart. */
export function wildcardTest(pattern: string): (name: string) => boolean {
  if (pattern === "*") return () => true;
  const key = hostKey(pattern);
  return (name) => matchesPattern(hostKey(name), key);
}
