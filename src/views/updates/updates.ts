import type { Failure } from "../../base/error.ts";
import type { HostResult, StepResult } from "../../updates/result.ts";
import type { Screen } from "../terminal/screen.ts";
import { tableText } from "../formats/table.ts";
import { fleetUpgrades, packagesTable, upgradeRecord } from "./packages.ts";
import { fitted, foldedNames, hostRecord, type HostSteps, stepsText } from "./steps.ts";
import { lazily, type View } from "../formats/view.ts";

/** A host once its job is over. */
export interface HostOutcome extends HostResult {
  readonly stillUpgrading: boolean;
  /** Its task's. */
  readonly status: string;
  /** Its task's error, where that is no step's. */
  readonly failure?: Failure;
  /** The step that has failed, and has not been made good. */
  readonly remembered?: string;
}

/** What a run or a dry run found and did: each host's steps, the packages, and who needs a reboot. */
export function updatesView(hosts: readonly HostOutcome[]): View {
  const awaitingReboot = hosts.filter(needsReboot);
  return {
    *text(screen) {
      yield* stepsText(hosts.map(shown), screen);
      if (hosts.some(({ preview }) => preview)) {
        yield "\n";
        yield* tableText(packagesTable(fleetUpgrades(hosts)), screen);
      }
      yield "\n";
      const holdingBack = hosts.filter(({ preview }) => preview?.keptBack.length);
      for (const [names, alike] of Map.groupBy(holdingBack, ({ preview }) => preview?.keptBack.join(" "))) {
        yield listLine(`Kept back ${names} on`, alike, screen);
      }
      const stale = hosts.filter(({ staleServices }) => staleServices?.length);
      for (const [names, alike] of Map.groupBy(stale, ({ staleServices }) => staleServices?.join(" "))) {
        yield listLine(`Restart ${names} on`, alike, screen);
      }
      yield listLine("Rebooted", hosts.filter(({ rebooted }) => rebooted), screen);
      const unchecked = hosts.filter(({ rebootNeed }) => !rebootNeed);
      yield listLine("Reboot needed", awaitingReboot, screen);
      yield listLine("Not checked for a reboot", unchecked.filter((host) => !host.stillUpgrading), screen);
      yield listLine(
        "Reboot state unknown, as an earlier upgrade still runs",
        unchecked.filter((host) => host.stillUpgrading),
        screen,
      );
      if (awaitingReboot.length + unchecked.length === 0) yield "No host needs a reboot.\n";
    },
    data: () => ({
      hosts: lazily(hosts, outcomeRecord),
      packages: fleetUpgrades(hosts).map(({ upgrade, hosts }) => ({ ...upgradeRecord(upgrade), hosts })),
      reboot_required: awaitingReboot.map(({ plan }) => plan.host.name),
    }),
    rows: () => ({
      columns: ["host", "step", "status", "summary", "exit_status", "detail", "resumed_from"],
      records: hosts.flatMap((host) => rowsOf(host).map((step) => ({ ...hostRecord(host.plan), ...stepRecord(step) }))),
    }),
  };
}

export function needsReboot({ rebootNeed, rebooted }: HostResult): boolean {
  return rebootNeed?.required === true && !rebooted;
}

function listLine(label: string, hosts: readonly HostResult[], screen: Screen): string {
  return hosts.length > 0 ? fitted(`${label}: ${foldedNames(hosts)}`, screen) : "";
}

type Row = Omit<StepResult, "step"> & { readonly step: string };

function rowsOf({ steps, status, failure: error }: HostOutcome): readonly Row[] {
  if (!error) return steps;
  return [...steps, {
    step: "afterwards",
    status: status === "lost" ? "lost" : "failed",
    summary: error.message,
    error,
  }];
}

function shown(outcome: HostOutcome): HostSteps {
  const { plan, earlier } = outcome;
  return {
    plan,
    notes: earlier.map(({ summary }) => summary),
    rows: rowsOf(outcome).map((
      { step, status, summary, detail },
    ) => [step, status, detail ? `${summary}: ${detail}` : summary]),
  };
}

function outcomeRecord(outcome: HostOutcome): Record<string, unknown> {
  const { plan, status, remembered, steps, earlier, preview, rebootNeed, rebooted } = outcome;
  return {
    ...hostRecord(plan),
    status,
    package_manager: outcome.manager?.program ?? null,
    error_afterwards: outcome.failure?.message ?? null,
    next_resumes_from: remembered ? plan.steps[0].step : null,
    failed_step: remembered ?? null,
    steps: steps.map(stepRecord),
    earlier_applies: earlier.map(({ status, exitcode, log }) => ({ status, exit_status: exitcode ?? null, log })),
    packages: preview?.upgrades.map(upgradeRecord) ?? null,
    kept_back: preview?.keptBack ?? null,
    services_to_restart: outcome.staleServices ?? null,
    reboot: {
      allowed: plan.host.update.allowReboot,
      required: rebootNeed ? needsReboot(outcome) : null,
      rebooted,
      reasons: rebootNeed?.reasons ?? [],
    },
  };
}

function stepRecord({ step, status, summary, exitcode, error, detail, duration }: Row): Record<string, unknown> {
  return {
    step,
    status,
    summary,
    exit_status: exitcode ?? null,
    error_code: error?.code ?? null,
    detail: detail ?? null,
    duration_ms: duration === undefined ? null : Math.round(duration),
  };
}
