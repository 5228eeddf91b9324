import { TOKEN_NAME, VARIABLE_NAME } from "../../base/tokens.ts";
import type { Action } from "../../engine/action.ts";
import { plural } from "../../base/plural.ts";
import type { FoundTargets } from "../../jobs/target_finder.ts";
import { hostList, type PlanLine } from "./plan.ts";
import { missingShardsText } from "./shards.ts";

const MOST_LISTED = 8;

/** What the plan points out about how its targets were found. */
export function targetNotes({ targets, merged, multiAddress, excluded, jobs, pickedFrom }: FoundTargets): PlanLine[] {
  const unresolved = targets.filter(({ kind }) => kind === "dns");
  const notes: PlanLine[] = [
    ["from job", some(jobs, ({ id, command, open }) => `${id}${open ? " (still running)" : ""}: ${command}`)],
    ["incomplete", jobs.flatMap((job) => missingShardsText(job) ?? []).join("\n")],
    ["excluded", excluded > 0 ? plural(excluded, "target") : ""],
    ["picked", pickedFrom ? `${targets.length} of ${pickedFrom} at random; another run picks afresh` : ""],
    ["merged", some(merged, ({ kept, dropped }) => `${dropped} is the same target as ${kept}`)],
    [
      "addresses",
      some(multiAddress, ({ name, addresses }) => `${name} has ${addresses.length}: ${addresses.join(", ")}`),
    ],
    ["unresolved", unresolved.length > 0 ? `${hostList(unresolved)} (will fail)` : ""],
  ];
  return notes.filter(([, text]) => text !== "");
}

/** Points out each `{name}` that stays as it is, though a target has a variable of that name. */
export function bareNameNotes({ command }: Action, { targets, variables }: FoundTargets): PlanLine[] {
  const bare = command.matchAll(new RegExp(`(?<![$\\\\{])\\{(?!(?:${TOKEN_NAME})\\})(${VARIABLE_NAME})\\}`, "g"));
  const isVariable = (name: string): boolean => {
    try {
      return targets.some((target) => variables.of(target)(name) !== undefined);
    } catch {
      return true;
    }
  };
  return [...new Set(bare.map(([, name]) => name))].filter(isVariable)
    .map((name) => ["as written", `{${name}} is not filled in; for each host's value, write {var.${name}}`]);
}

function some<T>(items: readonly T[], describe: (item: T) => string): string {
  const rest = items.length > MOST_LISTED ? [`and ${items.length - MOST_LISTED} more`] : [];
  return [...items.slice(0, MOST_LISTED).map(describe), ...rest].join("\n");
}
