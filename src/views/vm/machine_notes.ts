import type { Resolved } from "../../targets/target.ts";
import { hostList, type PlanLine } from "../plan.ts";

const OBSTACLES = [["stopped", "stopped"], ["unknown", "no such machine"]] as const;

/** A plan's virtual machines that cannot take a command. */
export function machineNotes(targets: readonly Resolved[]): PlanLine[] {
  return OBSTACLES.flatMap(([state, why]): PlanLine[] => {
    const some = targets.filter((target) => target.kind === "vm" && target.seen?.state === state);
    return some.length > 0 ? [["not running", `${hostList(some)} (${why}; will fail)`]] : [];
  });
}
