import type { Sink } from "../drivers/driver.ts";
import { failedStep, forgetFailedStep, rememberFailedStep } from "../store/update_failures.ts";
import type { Store } from "../store/store.ts";
import { APPLY_COMMAND } from "./apply_script.ts";
import type { AuditLog } from "./audit_log.ts";
import type { HostPlan } from "./host_plan.ts";
import { PREVIEW_COMMAND } from "./preview.ts";
import { CHECK_COMMAND, REBOOT_COMMAND } from "./reboot.ts";
import { REFRESH_COMMAND } from "./refresh.ts";
import { type EarlierApply, type HostResult, type StepResult, unstarted } from "./result.ts";
import { type AnyStep, APPLY, CHECK_REBOOT, PREVIEW, REBOOT, REFRESH } from "./steps.ts";

export const STEP_COMMANDS: Readonly<Record<AnyStep, string>> = {
  [REFRESH]: REFRESH_COMMAND,
  [PREVIEW]: PREVIEW_COMMAND,
  [APPLY]: APPLY_COMMAND,
  [CHECK_REBOOT]: CHECK_COMMAND,
  [REBOOT]: REBOOT_COMMAND,
};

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
    this.#audit.write(this.#plan, { action, status: "started", command: STEP_COMMANDS[step], result: "" }, true);
    if (step === APPLY) rememberFailedStep(this.#store, this.#plan.host, APPLY);
  }

  async ended(result: StepResult): Promise<void> {
    const { step, status, summary, exitcode, detail } = result;
    this.result.steps.push(result);
    this.#remember(result);
    const said = detail ? `${summary}: ${detail}` : summary;
    this.#audit.write(this.#plan, { action: step, status, exitcode, command: STEP_COMMANDS[step], result: said });
    const upgrades = step === PREVIEW ? this.result.preview?.upgrades ?? [] : [];
    const services = step === CHECK_REBOOT ? this.result.staleServices ?? [] : [];
    await this.#say([
      `${step}: ${status}, ${summary}`,
      ...services.map((service) => `  restart ${service}`),
      ...upgrades.map(({ name, oldVersion = "(new)", newVersion, security }) =>
        `  ${name} ${oldVersion} -> ${newVersion}${security ? " (security)" : ""}`
      ),
    ]);
  }

  async learned(earlier: EarlierApply): Promise<void> {
    const { status, exitcode, summary, log } = earlier;
    this.result.earlier.push(earlier);
    const entry = { action: "update_earlier_apply", status, exitcode, command: APPLY_COMMAND };
    this.#audit.write(this.#plan, { ...entry, result: `${summary}: its log is ${log}` });
    await this.#say([summary]);
  }

  /** The host's last apply failed, or its end was not seen, and none has succeeded since. */
  get owesApply(): boolean {
    return failedStep(this.#store, this.#plan.host) === APPLY;
  }

  #remember({ step, status }: StepResult): void {
    const { host } = this.#plan;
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
