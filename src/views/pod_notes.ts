import type { PodTarget, Resolved } from "../targets/target.ts";
import { hostList, type PlanLine } from "./plan.ts";

/** The clusters that a plan reaches into, and its pods that cannot take a command. */
export function podNotes(targets: readonly Resolved[]): PlanLine[] {
  const pods = targets.filter((target) => target.kind === "pod");
  const clusters = new Set(pods.map(({ cluster, server, user }) => `${cluster} at ${server}${user && `, as ${user}`}`));
  const stuck = Map.groupBy(pods.filter(({ seen }) => seen?.obstacle), ({ seen }: PodTarget) => seen!.obstacle);
  const notes: PlanLine[] = [
    ["cluster", [...clusters].join("\n")],
    ["not running", Array.from(stuck, ([why, some]) => `${hostList(some)} (${why}; will fail)`).join("\n")],
  ];
  return notes.filter(([, text]) => text !== "");
}
