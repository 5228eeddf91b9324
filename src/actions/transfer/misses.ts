import { AstuError } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { shownName } from "./options.ts";

export const NOT_UTF8 = "its name, or where it leads, is not UTF-8";

/** Something that a task should have copied, and did not. */
export interface Miss {
  readonly name: string;
  readonly why: string;
}

export function missLine({ name, why }: Miss): string {
  return `failed ${shownName(name)}: ${why}`;
}

/** The failure of a task that copied all but these. */
export function missError(misses: readonly Miss[]): AstuError {
  const [{ name, why }, ...more] = misses;
  const others = more.length > 0 ? ` (and ${plural(more.length, "other")})` : "";
  return new AstuError("COMMAND_FAILED", `cannot copy ${shownName(name.slice(-200))}: ${why}${others}`, {
    suggestion: "The rest was copied, and 'astu output stdout' names each that was not. " +
      (why === NOT_UTF8 ? "Rename it, or pack its folder and copy that file." : "Try again, with --sudo if need be."),
  });
}
