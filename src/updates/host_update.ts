import { AstuError, toAstuError, toFailure } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import { uuidV7 } from "../base/uuid.ts";
import type { Exit } from "../drivers/driver.ts";
import type { TaskContext } from "../engine/action.ts";
import { apply, closeApply, learnOfApply } from "./apply.ts";
import type { PlannedStep, UpdateRequest } from "./host_plan.ts";
import { HostShell, type Wrappers } from "./host_shell.ts";
import { inspect } from "./inspect.ts";
import type { HostPackageManager, UpgradeProposal } from "./managers/manager.ts";
import { pendingDifference, preview, previewSummary } from "./preview.ts";
import { awaitBoot, checkReboot, startReboot } from "./reboot.ts";
import { refresh } from "./refresh.ts";
import { stillUpgrading } from "./result.ts";
import { staleServices } from "./stale_services.ts";
import { stepDetails } from "./step_error.ts";
import type { StepRecord } from "./step_record.ts";
import { type AnyStep, APPLY, CHECK_REBOOT, PREVIEW, REBOOT, REFRESH } from "./steps.ts";

const DRIFTED = "the pending packages have changed since the dry run";

/** What the hosts of one job share. */
export interface Fleet {
  readonly request: UpdateRequest;
  readonly wrappers: Wrappers;
  /** A host went down and was not seen again. The same upgrade may do that to every other. */
  lostToReboot: boolean;
}

/** Takes one host through its steps. */
export class HostUpdate implements AsyncDisposable {
  readonly #task: TaskContext;
  readonly #fleet: Fleet;
  readonly #record: StepRecord;
  readonly #session = new AsyncDisposableStack();
  readonly #applyId = uuidV7();
  #shell?: HostShell;
  #proposal?: UpgradeProposal;
  /** Whether the pending packages are not those of the dry run. */
  #drifted = false;

  constructor(task: TaskContext, fleet: Fleet, record: StepRecord) {
    this.#task = task;
    this.#fleet = fleet;
    this.#record = record;
  }

  /** Ends as a task does. */
  async run(): Promise<Exit> {
    let failure: AstuError | undefined;
    for (const planned of this.#record.result.plan.steps) {
      const { step, status, reason = "" } = failure ? afterFailure(planned) : this.#asItStands(planned);
      if (status === "planned") failure = await this.#take(step);
      else await this.#record.ended({ step, status, summary: reason });
    }
    if (failure) return exitFor(failure);
    const blocked = this.#record.result.steps.find(({ status }) => status === "blocked");
    if (!blocked) return { kind: "exited", code: 0 };
    // The engine lays a task's error on its last phase.
    this.#task.phases.enter(blocked.step);
    throw this.#blockage(blocked.step);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#session.disposeAsync();
  }

  #asItStands(planned: PlannedStep): PlannedStep {
    const { step, status } = planned;
    if (step !== REBOOT || status === "skipped") return planned;
    if (!this.#record.result.rebootNeed?.required) return { step, status: "skipped", reason: "none is needed" };
    if (this.#drifted) return { step, status: "blocked", reason: "the upgrade was blocked" };
    return status === "planned" && this.#fleet.lostToReboot
      ? { step, status: "blocked", reason: "another host did not come back" }
      : planned;
  }

  #blockage(step: AnyStep): AstuError {
    if (step === APPLY && this.#record.result.plan.approval !== "missing") {
      const message = this.#drifted ? DRIFTED : "the upgrade needs a dry run from the last day";
      return new AstuError("CONFIRM_REQUIRED", message, {
        suggestion: "Look at 'astu updates dry-run', with the same --security-only and --hold, then run again.",
      });
    }
    if (this.#record.result.plan.approval !== "missing") {
      return new AstuError("CANCELED", "not rebooted, as another host did not come back from its reboot", {
        suggestion: "Find out why, then run again with --reboot.",
      });
    }
    return new AstuError("CONFIRM_REQUIRED", `the ${step === APPLY ? "upgrade" : "reboot"} needs approval`, {
      suggestion: "Look at 'astu updates dry-run', then pass --approve.",
    });
  }

  /** Returns why the step failed, if it did. A host that cannot be reached fails the first step that needs it. */
  async #take(step: AnyStep): Promise<AstuError | undefined> {
    let started = performance.now();
    let error: AstuError | undefined;
    let summary: string;
    let difference: string[] = [];
    try {
      const shell = this.#shell ??= await this.#connect();
      this.#task.phases.enter(step);
      started = performance.now();
      if (step === APPLY) difference = await this.#compareWithDryRun(shell);
      summary = difference.length > 0 ? DRIFTED : await this.#perform(step, shell);
    } catch (thrown) {
      error = toAstuError(thrown);
      summary = error.message;
    }
    const duration = performance.now() - started;
    if (difference.length > 0) {
      this.#drifted = true;
      await this.#record.ended({ step, status: "blocked", summary, detail: difference.join("; "), duration });
      return undefined;
    }
    const { exitcode, detail, unseen } = error ? stepDetails(error) : { exitcode: 0, detail: undefined, unseen: false };
    const status = unseen ? "lost" : error ? "failed" : "ok";
    await this.#record.ended({ step, status, summary, exitcode, detail, duration, error: error && toFailure(error) });
    if (step === APPLY && this.#shell && exitcode !== undefined) await closeApply(this.#shell, this.#applyId);
    return error;
  }

  async #connect(): Promise<HostShell> {
    const { driver, target, phases, signal } = this.#task;
    const { request: { applies }, wrappers } = this.#fleet;
    const shell = new HostShell(this.#session.use(await driver.open(target, phases, signal)), this.#task, wrappers);
    this.#record.result.reached = true;
    phases.enter("update_inspect_host");
    const { isRoot, manager, openApplies } = await inspect(shell);
    this.#record.result.manager = manager;
    shell.isRoot = isRoot;
    if (openApplies.length > 0) phases.enter("update_earlier_apply");
    for (const id of openApplies) {
      await this.#record.learned(await learnOfApply(shell, id, applies));
      if (applies) await closeApply(shell, id);
    }
    return shell;
  }

  /** Known once the host is reached. */
  get #manager(): HostPackageManager {
    return this.#record.result.manager!;
  }

  async #propose(shell: HostShell): Promise<UpgradeProposal> {
    const { result } = this.#record;
    this.#proposal ??= await preview(shell, this.#manager, result.plan.scope, this.#fleet.request.lockTimeout);
    return result.preview = this.#proposal;
  }

  async #compareWithDryRun(shell: HostShell): Promise<string[]> {
    const { previewed } = this.#record.result.plan;
    return previewed ? pendingDifference(previewed, await this.#propose(shell)) : [];
  }

  async #apply(shell: HostShell): Promise<string> {
    const { scope, previewed } = this.#record.result.plan;
    const isBound = previewed || scope.securityOnly || scope.hold.length > 0;
    const { transaction = this.#manager.everything, simulated }: Partial<UpgradeProposal> = isBound
      ? await this.#propose(shell)
      : {};
    this.#record.starting(APPLY);
    const { lockTimeout } = this.#fleet.request;
    return await apply(shell, this.#applyId, { manager: this.#manager, transaction, simulated, lockTimeout });
  }

  /** Returns the summary of what it did. */
  async #perform(step: AnyStep, shell: HostShell): Promise<string> {
    const { lockTimeout } = this.#fleet.request;
    const { result } = this.#record;
    switch (step) {
      case REFRESH:
        return await refresh(shell, this.#manager, lockTimeout);
      case PREVIEW:
        return previewSummary(await this.#propose(shell));
      case APPLY:
        return await this.#apply(shell);
      case CHECK_REBOOT:
        // Any package that is yet to be set up may ask for one.
        if (stillUpgrading(result)) return "unknown while an earlier upgrade still runs";
        return await this.#checkRestarts(shell);
      case REBOOT:
        if (this.#record.owesApply) throw halfUpgraded();
        this.#record.starting(step);
        await this.#reboot(shell);
        return "back, with a new boot ID";
    }
  }

  async #checkRestarts(shell: HostShell): Promise<string> {
    const { result } = this.#record;
    const { hasNeedrestart, ...need } = await checkReboot(shell, this.#manager);
    result.rebootNeed = need;
    const reboot = need.required ? "a reboot is needed" : "no reboot is needed";
    if (!hasNeedrestart) return reboot;
    const services = result.staleServices = await staleServices(shell);
    if (!services) return `${reboot}; needrestart failed`;
    return services.length > 0 ? `${reboot}; ${plural(services.length, "service")} to restart` : reboot;
  }

  async #reboot(shell: HostShell): Promise<void> {
    const bootId = await startReboot(shell, this.#task.signal);
    try {
      await this.#session.disposeAsync();
      await awaitBoot(this.#task, this.#fleet.wrappers, bootId, this.#fleet.request.rebootTimeout);
      this.#record.result.rebooted = true;
      this.#record.result.staleServices &&= [];
    } catch (error) {
      this.#fleet.lostToReboot = true;
      throw error;
    }
  }
}

/** A kernel or boot loader that is half set up may not come back. */
function halfUpgraded(): AstuError {
  return new AstuError("COMMAND_FAILED", "not rebooted, as its last upgrade failed and was not redone", {
    suggestion: "Run again without --resume-from, so that it upgrades first.",
  });
}

function afterFailure(planned: PlannedStep): PlannedStep {
  return planned.status === "skipped" ? planned : { ...planned, status: "skipped", reason: "an earlier step failed" };
}

/** A command's own failure is an exit code, as it is for `run`. Anything else is the task's error. */
function exitFor(error: AstuError): Exit {
  const { exitcode, unseen } = stepDetails(error);
  if (unseen) return { kind: "lost", error };
  if (exitcode && error.code === "COMMAND_FAILED") return { kind: "exited", code: exitcode };
  throw error;
}
