import { AstuError } from "../../base/error.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { printable } from "../../targets/invalid_target.ts";

/** Whether the user wrote this target, and did not just get it from a file, a program or a plug-in. */
export function isNamedByUser({ origin, parent }: Entry, context: ResolveContext): boolean {
  for (let above = parent; above; above = above.parent) {
    if (above.item.kind !== "range" && above.item.kind !== "operation") return false;
  }
  return origin.files.length === 0 && !context.wordsAreFromFile;
}

/** `need` says what would take a program, and `target` is what to name. */
export function notNamed(need: string, target: string): AstuError {
  return new AstuError("PERMISSION_DENIED", printable(`${need}, and astu runs a program only where you name it`), {
    suggestion: `If you trust it, pass -T ${printable(target)} yourself.`,
  });
}
