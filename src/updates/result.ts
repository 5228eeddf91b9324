import type { Failure } from "../base/error.ts";
import type { HostPlan } from "./host_plan.ts";
import type { HostPackageManager } from "./managers/manager.ts";
import type { Preview } from "./managers/pending.ts";
import { type AnyStep, APPLY } from "./steps.ts";

/** What became of a step, in words that hold no host or time, so that equal results make one row. */
export interface StepResult {
  readonly step: AnyStep;
  /** `lost` is a step whose end was not seen. */
  readonly status: "ok" | "failed" | "lost" | "blocked" | "skipped";
  readonly summary: string;
  readonly exitcode?: number;
  readonly error?: Failure;
  /** The host's own words on why it failed. */
  readonly detail?: string;
  /** Milliseconds. */
  readonly duration?: number;
}

/** An apply that some job started, and whose end no job has recorded. */
export interface EarlierApply {
  readonly status: "ok" | "failed" | "interrupted" | "running";
  readonly exitcode?: number;
  readonly summary: string;
  /** On the host. */
  readonly log: string;
}

export interface RebootNeed {
  readonly required: boolean;
  /** The packages or kernels that ask for it. */
  readonly reasons: readonly string[];
}

/** What a host's task has found and done. It is filled in as the task goes. */
export interface HostResult {
  readonly plan: HostPlan;
  readonly steps: StepResult[];
  readonly earlier: EarlierApply[];
  manager?: HostPackageManager;
  preview?: Preview;
  /** As the check found it, before any reboot. */
  rebootNeed?: RebootNeed;
  /** What needrestart lists, where the host has it. */
  staleServices?: readonly string[];
  /** Whether it was logged in to. */
  reached?: boolean;
  rebooted: boolean;
}

/** Whether this job's upgrade failed, was lost, or was followed by a failure. The same may befall the next host. */
export function wasHarmed({ steps }: HostResult): boolean {
  const apply = steps.findIndex(({ step, status }) => step === APPLY && status !== "skipped" && status !== "blocked");
  return apply >= 0 && steps.slice(apply).some(({ status }) => status === "failed" || status === "lost");
}

/** Whether an earlier job's upgrade was still going on the host. */
export function stillUpgrading({ earlier }: HostResult): boolean {
  return earlier.some(({ status }) => status === "running");
}

export function unstarted(plan: HostPlan): HostResult {
  return { plan, steps: [], earlier: [], rebooted: false };
}
