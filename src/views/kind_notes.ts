import { kindOf } from "../targets/kind_of.ts";
import type { Resolved } from "../targets/target.ts";
import { hostList, type PlanLine } from "./job/plan.ts";

/** What their kinds say of a plan's targets: where they are, and which cannot take a command. */
export function kindNotes(targets: readonly Resolved[]): PlanLine[] {
  const notes = targets.map((target) => kindOf(target).note?.(target)).filter((note) => note !== undefined);
  const places = Array.from(
    Map.groupBy(notes, ([label]) => label),
    ([label, some]): PlanLine => [label, [...new Set(some.map(([, text]) => text))].join("\n")],
  );
  const byObstacle = Map.groupBy(targets, (target) => kindOf(target).obstacle?.(target));
  const stuck = [...byObstacle].filter(([why]) => why).map(([why, some]) => `${hostList(some)} (${why}; will fail)`);
  return stuck.length > 0 ? [...places, ["not running", stuck.join("\n")]] : places;
}
