import type { InventoryHost } from "../inventory/host.ts";
import type { Scope } from "./managers/manager.ts";
import { type AnyStep, APPLY, PREVIEW, REBOOT, REFRESH, STEPS, type UpdateStep } from "./steps.ts";

/** What the operator asked for, on every host. Times are milliseconds. */
export interface UpdateRequest extends Scope {
  /** False for a dry run, which neither applies nor reboots. */
  readonly applies: boolean;
  readonly approved: boolean;
  readonly reboot: boolean;
  readonly resumeFrom?: UpdateStep;
  readonly lockTimeout: number;
  readonly rebootTimeout: number;
}

export type Approval = "approved" | "missing" | "not_required";

export interface PlannedStep {
  readonly step: AnyStep;
  readonly status: "planned" | "skipped" | "blocked";
  /** Why it will not run, or on what it depends. */
  readonly reason?: string;
}

export interface HostPlan {
  readonly host: InventoryHost;
  /** False in a dry run. */
  readonly applies: boolean;
  readonly approval: Approval;
  readonly scope: Scope;
  /** The packages of its dry run, where the apply may install no others. */
  readonly previewed?: readonly string[];
  /** The step that failed, or whose end was not seen, in an earlier job. */
  readonly remembered?: UpdateStep;
  readonly resumed?: { readonly step: UpdateStep; readonly because: "failure" | "flag" };
  readonly steps: readonly PlannedStep[];
}

/** The steps of one host. Every command works from this, so `plan` cannot say other than `run` does. */
export function planHost(
  host: InventoryHost,
  request: UpdateRequest,
  remembered?: UpdateStep,
  dryRun?: readonly string[],
): HostPlan {
  const { update: policy } = host;
  const approval = !policy.requireManualApproval ? "not_required" : request.approved ? "approved" : "missing";
  // Going on from the step that failed would pass over what has come out since, and still call the host done.
  const from = request.resumeFrom ?? (remembered && REFRESH);
  const skipped = (step: AnyStep, reason: string): PlannedStep => ({ step, status: "skipped", reason });
  const reachesApply = !from || STEPS.indexOf(from) <= STEPS.indexOf(APPLY);
  const unseen = policy.requireDryRun && !dryRun && reachesApply;
  const previews = policy.previewUpgrades || (policy.requireDryRun && !request.applies);
  const change = (step: AnyStep, reason?: string): PlannedStep =>
    approval === "missing"
      ? { step, status: "blocked", reason: "needs --approve" }
      : unseen
      ? { step, status: "blocked", reason: "needs a dry run from the last day" }
      : { step, status: "planned", reason };

  const steps = STEPS.map((step, index): PlannedStep => {
    if (from && index < STEPS.indexOf(from)) return skipped(step, "before the resumed step");
    if (step === REFRESH && !policy.refreshPackageIndex) return skipped(step, "refresh_package_index is false");
    if (step === PREVIEW && !previews) return skipped(step, "preview_upgrades is false");
    if (step !== APPLY) return { step, status: "planned" };
    return request.applies ? change(step) : skipped(step, "a dry run never applies");
  });
  if (request.applies && request.reboot) {
    const unmended = remembered === APPLY && steps.some(({ step, status }) => step === APPLY && status === "skipped");
    const when = unmended ? "fails if one is needed, as the last upgrade failed" : "if one is needed";
    steps.push(policy.allowReboot ? change(REBOOT, when) : skipped(REBOOT, "allow_reboot is false"));
  }
  const resumed = from && { step: from, because: request.resumeFrom ? "flag" as const : "failure" as const };
  const scope = { securityOnly: request.securityOnly, hold: [...new Set([...policy.hold, ...request.hold])] };
  const previewed = policy.requireDryRun ? dryRun : undefined;
  return { host, applies: request.applies, approval, scope, previewed, remembered, resumed, steps };
}
