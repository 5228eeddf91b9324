import type { Sink } from "../drivers/driver.ts";
import { failedStep, forgetFailedStep, rememberFailedStep } from "../store/update_failures.ts";
import type { Store } from "../store/store.ts";
import { rememberDryRun } from "../store/update_previews.ts";
import type { AuditLog } from "./audit_log.ts";
import type { HostPlan } from "./host_plan.ts";
import type { HostPackageManager } from "./managers/manager.ts";
import { upgradeText } from "./preview.ts";
import { CHECK_COMMAND, REBOOT_COMMAND } from "./reboot.ts";
import { type EarlierApply, type HostResult, type StepResult, unstarted } from "./result.ts";
import { type AnyStep, APPLY, CHECK_REBOOT, PREVIEW, REBOOT, REFRESH } from "./steps.ts";

/** What a step runs, in short. Until a host is reached, its manager is not known. */
export function stepCommand(step: AnyStep, manager?: HostPackageManager): string {
  return {
    [REFRESH]: manager?.refresh ?? "refresh the package lists",
    [PREVIEW]: manager?.everything.simulate ?? "simulate the upgrade",
    [APPLY]: manager?.everything.apply ?? "upgrade with apt-get, dnf or zypper",
    [CHECK_REBOOT]: CHECK_COMMAND,
    [REBOOT]: REBOOT_COMMAND,
  }[step];
}

/** Keeps what one host's steps did: in its result, its task's stdout, the audit log and the memory of failures. */
export class StepRecord {
  readonly result: HostResult;
  readonly #plan: HostPlan;
  readonly #audit: AuditLog;
  readonly #store: Store;
  readonly #stdout: Sink;

  constructor(plan: HostPlan, audit: AuditLog, store: Store, stdout: Sink) {
    this.result = unstarted(plan);
    this.#plan = plan;
    this.#audit = audit;
    this.#store = store;
    this.#stdout = stdout;
  }

  /** Comes before a change, so that there is a trace of it even if astu is killed. If it throws, nothing may start. */
  starting(step: typeof APPLY | typeof REBOOT): void {
    const action = step === APPLY ? "update_apply_started" : "update_reboot_started";
    this.#audit.write(this.#plan, { action, status: "started", command: this.#command(step), result: "" }, true);
    if (step === APPLY) rememberFailedStep(this.#store, this.#plan.host, APPLY);
  }

  async ended(result: StepResult): Promise<void> {
    const { step, status, summary, exitcode, detail } = result;
    this.result.steps.push(result);
    this.#remember(result);
    const said = detail ? `${summary}: ${detail}` : summary;
    this.#audit.write(this.#plan, { action: step, status, exitcode, command: this.#command(step), result: said });
    const upgrades = step === PREVIEW ? this.result.preview?.upgrades ?? [] : [];
    const services = step === CHECK_REBOOT ? this.result.staleServices ?? [] : [];
    await this.#say([
      `${step}: ${status}, ${summary}`,
      ...services.map((service) => `  restart ${service}`),
      ...upgrades.map((one) => `  ${upgradeText(one)}${one.security ? " (security)" : ""}`),
    ]);
  }

  async learned(earlier: EarlierApply): Promise<void> {
    const { status, exitcode, summary, log } = earlier;
    this.result.earlier.push(earlier);
    const entry = {
      action: "update_earlier_apply",
      status,
      exitcode,
      command: stepCommand(APPLY, this.result.manager),
    };
    this.#audit.write(this.#plan, { ...entry, result: `${summary}: its log is ${log}` });
    await this.#say([summary]);
  }

  /** The host's last apply failed, or its end was not seen, and none has succeeded since. */
  get owesApply(): boolean {
    return failedStep(this.#store, this.#plan.host) === APPLY;
  }

  #command(step: AnyStep): string {
    const { securityOnly, hold } = this.#plan.scope;
    const limits = [...securityOnly ? ["security only"] : [], ...hold.map((name) => `hold ${name}`)];
    const command = stepCommand(step, this.result.manager);
    return limits.length > 0 && (step === PREVIEW || step === APPLY) ? `${command} (${limits.join(", ")})` : command;
  }

  #remember({ step, status }: StepResult): void {
    const { host, applies } = this.#plan;
    const { preview } = this.result;
    if (step === PREVIEW && preview && !applies) rememberDryRun(this.#store, host, preview.upgrades.map(upgradeText));
    if (step === APPLY && status === "ok") return forgetFailedStep(this.#store, host);
    // No other step shows that a failed apply is mended.
    if (step === REBOOT || this.owesApply) return;
    if (status === "failed" || status === "lost") rememberFailedStep(this.#store, host, step);
    else if (status === "ok" && step === CHECK_REBOOT) forgetFailedStep(this.#store, host);
  }

  async #say(lines: readonly string[]): Promise<void> {
    await this.#stdout(new TextEncoder().encode(`${lines.join("\n")}\n`));
  }
}
