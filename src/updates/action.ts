import type { Action } from "../engine/action.ts";
import type { Store } from "../store/store.ts";
import type { Resolved } from "../targets/target.ts";
import type { AuditLog } from "./audit_log.ts";
import type { HostPlan, UpdateRequest } from "./host_plan.ts";
import { Wrappers } from "./host_shell.ts";
import { type Fleet, HostUpdate } from "./host_update.ts";
import { type HostResult, unstarted } from "./result.ts";
import { stepCommand, StepRecord } from "./step_record.ts";
import { APPLY, STEPS } from "./steps.ts";

const MINUTE = 60_000;

export interface UpdateSetting {
  readonly store: Store;
  readonly audit: AuditLog;
  /** Throws for a target that is not a host of the inventory. */
  planFor(target: Resolved): HostPlan;
  /** Takes a host's result as its task starts, and again if it is retried. */
  started(result: HostResult): void;
  /** Whether a host that failed counts toward the limit on failures. */
  counts(result: HostResult): boolean;
}

/** The time that a task has by default, beside its waits. */
export function workingTime(applies: boolean): number {
  return (applies ? 120 : 15) * MINUTE;
}

/** Takes each host through the steps of its plan, each as a phase of the host's task. */
export function updateAction(request: UpdateRequest, setting: UpdateSetting): Action {
  const { store, audit, planFor, started, counts } = setting;
  const results = new Map<number, HostResult>();
  const { applies, approved, reboot, resumeFrom, lockTimeout, rebootTimeout } = request;
  const name = applies ? "updates run" : "updates dry-run";
  const flags = [
    approved && "--approve",
    reboot && "--reboot",
    resumeFrom && `--resume-from ${resumeFrom}`,
    request.securityOnly && "--security-only",
    ...request.hold.map((name) => `--hold ${name}`),
  ];
  const commands = STEPS.filter((step) => applies || step !== APPLY).map((step) => stepCommand(step)).join("\n");
  const fleet: Fleet = { request, wrappers: new Wrappers(), lostToReboot: false };
  return {
    name,
    command: [name, ...flags].filter(Boolean).join(" "),
    fields: ["stdout", "stderr", "exitcode", "error"],
    stdin: "none",
    options: request,
    // It never cuts short a wait that has a limit of its own.
    defaultTimeout: workingTime(applies) + lockTimeout * (applies ? 3 : 2) + (reboot ? rebootTimeout : 0),
    preview: () => commands,
    prepare: () => Promise.resolve(audit.check()),
    countsAsFailure: (task) => counts(results.get(task.id) ?? unstarted(planFor(task.on.target))),
    async perform(task) {
      if (audit.failure) throw audit.failure;
      const record = new StepRecord(planFor(task.target), audit, store, task.io.stdout);
      results.set(task.id, record.result);
      started(record.result);
      let sending: Promise<void> | undefined;
      const io = { ...task.io, willSend: () => sending ??= task.io.willSend() };
      await using update = new HostUpdate({ ...task, io }, fleet, record);
      return await update.run();
    },
  };
}
