import { abortable } from "../base/abortable.ts";
import { AstuError, toAstuError } from "../base/error.ts";
import { customUri } from "../targets/custom.ts";
import { parseExpressions } from "../targets/expression.ts";
import { invalidTarget } from "../targets/invalid_target.ts";
import type { CustomQuery } from "../targets/target.ts";
import { checkBudget } from "./budget.ts";
import type { Entry, ResolveContext, Resolver } from "./resolver.ts";

const DEEPEST = 16;

/** A program's resolver gives more words, and a scheme that has only a driver is a target as it stands. */
export function customResolver({ custom, login, maxTargets, signal }: ResolveContext): Resolver<CustomQuery> {
  return async (entry) => {
    const { scheme, name } = entry.item;
    const uri = customUri(entry.item);
    const expand = custom?.get(scheme);
    if (expand === "driver") return [{ ...entry, item: { kind: "custom", scheme, name } }];
    if (!expand) {
      const advice =
        "A scheme that starts with x- is for a program to add, through the library's resolvers or drivers.";
      throw invalidTarget(uri, "has no resolver or driver", advice);
    }
    if (depthOf(entry) > DEEPEST) throw invalidTarget(uri, "never stops expanding", `Check the resolver of ${scheme}.`);

    const found: Entry[] = [];
    const collect = async (): Promise<void> => {
      const words = await expand(name, signal);
      if (!words) throw new TypeError("its resolver gave nothing");
      // To iterate over one string would make a host of each letter.
      for await (const word of typeof words === "string" ? [words] : words) {
        if (typeof word !== "string" || word.trim() === "") {
          throw new TypeError("it gave an empty target, or no string");
        }
        for (const item of parseExpressions(word, login)) found.push({ item, origin: entry.origin, parent: entry });
        checkBudget(found.length, maxTargets);
        signal.throwIfAborted();
      }
    };
    await abortable(collect(), signal).catch((cause) => {
      signal.throwIfAborted();
      const { code, message, suggestion } = toAstuError(cause);
      const known = code === "UNKNOWN" ? "TARGET_INVALID" : code;
      throw new AstuError(known, `cannot resolve ${uri}: ${message}`, { suggestion, cause });
    });
    return found;
  };
}

function depthOf(entry: Entry | undefined): number {
  return entry ? Number(entry.item.kind === "customQuery") + depthOf(entry.parent) : 0;
}
