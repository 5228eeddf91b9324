import type { PlanLine } from "../../views/job/plan.ts";
import type { Arguments } from "../arguments.ts";
import { PROFILE } from "../flags/global.ts";

/** What a plan says of the settings file: the profile, and what nobody typed. */
export function settingsNotes(args: Arguments): PlanLine[] {
  const names = new Set(args.given.filter(({ source }) => source && "file" in source).map(({ flag }) => flag.long));
  return [
    ...args.all(PROFILE).slice(-1).map((profile) => ["profile", profile] as const),
    ...names.size > 0 ? [["settings", `${[...names].join(", ")}, as 'astu config' shows`] as const] : [],
  ];
}
