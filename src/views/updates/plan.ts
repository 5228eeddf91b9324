import type { HostPlan, PlannedStep } from "../../updates/host_plan.ts";
import { hostRecord, type HostSteps, stepsText } from "./steps.ts";
import type { View } from "../formats/view.ts";

/** What `updates run` would do on each host. */
export function updatesPlanView(plans: readonly HostPlan[]): View {
  return {
    text: (screen) => stepsText(plans.map(shown), screen),
    data: () => ({
      hosts: plans.map((plan) => ({
        ...hostRecord(plan),
        steps: plan.steps.map(stepRecord),
        reboot: { allowed: plan.host.update.allowReboot, required: null, rebooted: false, reasons: [] },
      })),
    }),
    rows: () => ({
      columns: ["host", "step", "status", "summary", "resumed_from"],
      records: plans.flatMap((plan) => plan.steps.map((step) => ({ ...hostRecord(plan), ...stepRecord(step) }))),
    }),
  };
}

function shown(plan: HostPlan): HostSteps {
  return { plan, rows: plan.steps.map(({ step, status, reason = "" }) => [step, status, reason]) };
}

function stepRecord({ step, status, reason }: PlannedStep): Record<string, unknown> {
  return { step, status, summary: reason ?? null };
}
