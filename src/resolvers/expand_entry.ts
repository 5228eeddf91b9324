import { AstuError } from "../base/error.ts";
import type { Found } from "../kinds/kind.ts";
import { type Expression, parseExpressions } from "../targets/expression.ts";
import { targetUri } from "../targets/format.ts";
import { invalidTarget, printable } from "../targets/invalid_target.ts";
import { kindOf } from "../targets/kind_of.ts";
import type { Target } from "../targets/target.ts";
import { targetsOf, type Term } from "../targets/term.ts";
import { checkBudget } from "./budget.ts";
import { atOrigin } from "./origin.ts";
import type { Entry, ResolveContext } from "./resolver.ts";

const DEEPEST = 16;

/** Takes one step with a range or a target's own resolver, and returns a promise only if it must wait. */
export function expandEntry(entry: Entry<Term>, context: ResolveContext): Entry[] | Promise<Entry[]> {
  const { item, origin } = entry;
  const entries: Entry[] = [];
  const add = (found: Found): void => {
    if (typeof found === "string") readFound(found, entry as Entry<Target>, context).forEach(add);
    else if ("word" in found) {
      const items = readFound(found.word, entry as Entry<Target>, context);
      for (const item of items) entries.push({ item, origin, parent: entry, vars: found.vars });
    } else entries.push(isEntry(found) ? found : { item: found, origin, parent: entry });
  };
  const addAll = (all: Found[]): Entry[] => all.every(isEntry) ? all : (all.forEach(add), entries);
  const addEach = async (all: AsyncIterable<Found>): Promise<Entry[]> => {
    for await (const found of all) {
      add(found);
      checkBudget(entries.length, context.maxTargets);
      context.signal.throwIfAborted();
    }
    return entries;
  };
  const fail = (error: unknown): never => {
    throw atOrigin(error, origin);
  };
  try {
    const found = item.kind === "range" ? targetsOf(item) : kindOf(item).expand!(item, context, entry);
    if (Array.isArray(found)) return addAll(found);
    return (found instanceof Promise ? found.then(addAll) : addEach(found)).catch(fail);
  } catch (error) {
    return fail(error);
  }
}

function isEntry(found: Found): found is Entry {
  return typeof found !== "string" && "item" in found;
}

function readFound(word: string, entry: Entry<Target>, { login }: ResolveContext): Expression[] {
  const { item } = entry;
  let depth = 0;
  for (let above: Entry | undefined = entry; above; above = above.parent) {
    depth += Number(above.item.kind === item.kind);
  }
  if (depth > DEEPEST) throw invalidTarget(targetUri(item), "never stops expanding", "Check what its resolver gives.");
  try {
    return parseExpressions(word, login);
  } catch (error) {
    if (!(error instanceof AstuError)) throw error;
    throw new AstuError(error.code, `cannot resolve ${printable(targetUri(item))}: ${error.message}`, error);
  }
}
