import { AstuError } from "../../base/error.ts";
import type { Inventory, InventoryHost } from "../../inventory/host.ts";
import { failedStep } from "../../store/update_failures.ts";
import { inventoryNameOf, targetLabel } from "../../targets/format.ts";
import type { Resolved } from "../../targets/target.ts";
import { updateAction } from "../../updates/action.ts";
import { AuditLog } from "../../updates/audit_log.ts";
import { type HostPlan, planHost, type UpdateRequest } from "../../updates/host_plan.ts";
import type { HostResult } from "../../updates/result.ts";
import { STEPS } from "../../updates/steps.ts";
import { prepare } from "../act.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { ExitCode } from "../exit_code.ts";
import { INVENTORY, readInventory } from "../flags/inventory.ts";
import { readRollout } from "../flags/rollout.ts";
import type { Prepared } from "../launch.ts";
import { localUser } from "../../base/local_user.ts";
import { planNotes } from "./plan_notes.ts";
import { refusePolicyClash } from "./policy_clash.ts";
import { updateReport } from "./update_report.ts";

export interface PreparedUpdate extends Prepared {
  /** In the order of the tasks. */
  readonly hosts: readonly HostPlan[];
}

/** The job for an update, with each host's steps. Nothing is stored or reached until it is launched. */
export async function prepareUpdate(
  request: UpdateRequest,
  args: Arguments,
  cli: Cli,
): Promise<PreparedUpdate | ExitCode> {
  const { store, runId } = cli;
  const inventory = await readInventory(args, cli);
  const planFor = planner(request, inventory, cli);
  const mode = request.applies ? "run" : "dry-run";
  const audit = new AuditLog(cli.folder.logs, { operator: operatorOf(cli), jobId: runId, mode });
  const results = new Map<HostPlan, HostResult>();
  const action = updateAction(request, {
    store,
    audit,
    planFor,
    started: (result) => results.set(result.plan, result),
  });
  // Of the rollout flags, only --batch says how many hosts may go at once.
  const defaultConcurrency = request.applies && !readRollout(args).batch ? 1 : undefined;
  const prepared = await prepare(action, args, cli, { defaultTargets: "@all", defaultConcurrency });
  if (typeof prepared === "number") return prepared;

  const hosts = prepared.plan.tasks.map(({ on }) => planFor(on.target));
  const { sshConfig } = prepared;
  await refusePolicyClash(hosts.map(({ host }) => host), inventory, sshConfig.route.bind(sshConfig));
  return {
    ...prepared,
    hosts,
    notes: [...planNotes(hosts, request), ...prepared.notes.filter(([label]) => label !== "stdin")],
    unasked: !request.applies,
    ownReport: () => ({ ...updateReport(hosts, results, request, cli, args.get(INVENTORY)), broken: audit.failure }),
  };
}

/** A host is planned once, so that its task does what was confirmed, whatever another job remembers meanwhile. */
function planner(request: UpdateRequest, inventory: Inventory, cli: Cli): (target: Resolved) => HostPlan {
  const byName = new Map(inventory.hosts.map((host) => [host.name, host]));
  const plans = new Map<string, HostPlan>();
  return (target) => {
    const host = byName.get(inventoryNameOf(target) ?? "");
    if (!host) {
      throw new AstuError("TARGET_INVALID", `${targetLabel(target)} was not chosen from the inventory`, {
        suggestion: `An update needs a host's policy from ${inventory.path}. ` +
          "Choose hosts with -T inventory:NAME, -T @GROUP, --tag or --group.",
      });
    }
    // An earlier job's target keeps its name, though the inventory may since have given that to another machine.
    if (!isAsListed(target, host)) {
      throw new AstuError("TARGET_INVALID", `${targetLabel(target)} now has another address, port or user`, {
        suggestion: `Its entry in ${inventory.path} has changed since that job. Choose it with -T ${
          targetLabel(target)
        }.`,
      });
    }
    if (!plans.has(host.name)) {
      const failed = failedStep(cli.store, host);
      plans.set(host.name, planHost(host, request, STEPS.find((step) => step === failed)));
    }
    return plans.get(host.name)!;
  };
}

function isAsListed(target: Resolved, { address, port, user }: InventoryHost): boolean {
  return target.kind === "ssh" && target.host.toLowerCase() === address.toLowerCase() && target.port === port &&
    target.user === user;
}

/** Under sudo, "root" alone would not say who it was. */
function operatorOf({ env }: Cli): string {
  const user = localUser(env);
  return env.SUDO_USER && env.SUDO_USER !== user ? `${env.SUDO_USER} as ${user}` : user;
}
