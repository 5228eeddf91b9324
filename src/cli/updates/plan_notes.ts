import type { HostPlan, UpdateRequest } from "../../updates/host_plan.ts";
import { REBOOT } from "../../updates/steps.ts";
import type { PlanLine } from "../../views/job/plan.ts";
import { foldedNames } from "../../views/updates/steps.ts";

/** What the person who confirms must know: who goes on from a later step, who is blocked, and who may reboot. */
export function planNotes(hosts: readonly HostPlan[], { reboot, resumeFrom, securityOnly }: UpdateRequest): PlanLine[] {
  const names = (plans: readonly HostPlan[]): string => foldedNames(plans.map((plan) => ({ plan })));
  const lines: PlanLine[] = [];
  for (const [step, alike] of Map.groupBy(hosts, ({ remembered }) => remembered)) {
    if (step) lines.push(["failed last", `${names(alike)} at ${step}`]);
  }
  if (resumeFrom) lines.push(["resumes", `${names(hosts)} from ${resumeFrom}`]);
  if (securityOnly) lines.push(["takes", "only security updates"]);
  for (const [held, alike] of Map.groupBy(hosts, ({ scope }) => scope.hold.join(" "))) {
    if (held) lines.push(["holds", `${held} on ${names(alike)}`]);
  }
  const blocked = hosts.filter(({ steps }) => steps.some(({ status }) => status === "blocked"));
  for (const [unapproved, alike] of Map.groupBy(blocked, ({ approval }) => approval === "missing")) {
    lines.push(["blocked", `${names(alike)}, without ${unapproved ? "--approve" : "a dry run from the last day"}`]);
  }
  const rebootable = hosts.filter(({ steps }) => steps.some((one) => one.step === REBOOT && one.status === "planned"));
  if (reboot) lines.push(["may reboot", names(rebootable) || "no host"]);
  return lines;
}
