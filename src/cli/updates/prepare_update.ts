import { AstuError } from "../../base/error.ts";
import type { Plan } from "../../engine/plan.ts";
import type { Inventory, InventoryHost } from "../../inventory/host.ts";
import type { TargetFinder } from "../../jobs/target_finder.ts";
import { failedStep } from "../../store/update_failures.ts";
import { recentDryRun } from "../../store/update_previews.ts";
import { inventoryNameOf, targetLabel } from "../../targets/format.ts";
import type { Resolved, SshTarget } from "../../targets/target.ts";
import { updateAction } from "../../updates/action.ts";
import { AuditLog } from "../../updates/audit_log.ts";
import { type HostPlan, planHost, type UpdateRequest } from "../../updates/host_plan.ts";
import { type HostResult, wasHarmed } from "../../updates/result.ts";
import { STEPS } from "../../updates/steps.ts";
import type { PlanLine } from "../../views/job/plan.ts";
import { prepare } from "../job/act.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { ExitCode } from "../exit_code.ts";
import { INVENTORY } from "../flags/inventory.ts";
import { FAIL_FAST, MAX_FAILURES } from "../flags/rollout.ts";
import type { Proposal } from "../job/propose.ts";
import { localUser } from "../../base/local_user.ts";
import { cautiousPace } from "./flags.ts";
import { machineHost } from "./machine_host.ts";
import { planNotes } from "./plan_notes.ts";
import { refusePolicyClash } from "./policy_clash.ts";
import { updateReport } from "./update_report.ts";

export interface PreparedUpdate extends Proposal {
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
  const plans = new Map<string, HostPlan>();
  const planFor = (target: Resolved): HostPlan => plans.get(targetLabel(target))!;
  const mode = request.applies ? "run" : "dry-run";
  const audit = new AuditLog(cli.folder.logs, { operator: operatorOf(cli), jobId: runId, mode });
  const results = new Map<HostPlan, HostResult>();
  const action = updateAction(request, {
    store,
    audit,
    planFor,
    started: (result) => results.set(result.plan, result),
    counts: (result) =>
      args.has(FAIL_FAST) || !request.applies ||
      (result.reached === true && (args.has(MAX_FAILURES) || wasHarmed(result))),
  });
  const withDefaults = request.applies ? cautiousPace : undefined;
  const prepared = await prepare(action, args, cli, { defaultTargets: "@all", ownGroupsOnly: true, withDefaults });
  if (typeof prepared === "number") return prepared;

  // A host is planned once, so that its task does what was confirmed, whatever another job remembers meanwhile.
  for (const [target, host] of await hostsOf(prepared.job.plan, prepared.found.finder)) {
    const failed = failedStep(store, host);
    plans.set(
      targetLabel(target),
      planHost(host, request, STEPS.find((step) => step === failed), recentDryRun(store, host)),
    );
  }
  const hosts = prepared.job.plan.tasks.map(({ on }) => planFor(on.target));
  const counted = args.has(MAX_FAILURES) ? "not a host that is never reached" : "only an upgrade that fails or is lost";
  const { before, check, after } = prepared.job.plan.gates ?? {};
  const also = [check && "a failed check", before && after && "a host left drained"].flatMap((what) =>
    what ? [`\nand always ${what}`] : []
  );
  const counting: PlanLine[] = request.applies && !args.has(FAIL_FAST) ? [["counts", counted + also.join("")]] : [];
  return {
    ...prepared,
    hosts,
    notes: [...counting, ...planNotes(hosts, request), ...prepared.notes!.filter(([label]) => label !== "stdin")],
    unasked: !request.applies,
    ownReport: () => ({ ...updateReport(hosts, results, request, cli, args.get(INVENTORY)), broken: audit.failure }),
  };
}

/** Each target with its policy. A job of virtual machines alone needs no inventory. */
async function hostsOf(plan: Plan, finder: TargetFinder): Promise<[Resolved, InventoryHost][]> {
  const targets = plan.targets.map(({ target }) => target);
  const machines = targets.filter((target) => target.kind === "vm")
    .map((target): [Resolved, InventoryHost] => [target, machineHost(target.name)]);
  if (machines.length === targets.length) return machines;
  const inventory = await finder.inventory.read();
  const byName = new Map(inventory.hosts.map((host) => [host.name, host]));
  const listed = targets.filter(({ kind }) => kind !== "vm")
    .map((target): [Resolved, InventoryHost] => [target, listedHost(target, byName, inventory)]);
  await refusePolicyClash(listed.map(([, host]) => host), inventory, finder.route);
  const withLogin = listed.map(([target, host]): [Resolved, InventoryHost] => {
    const { user, port } = finder.route(host.address, target as SshTarget);
    return [target, { ...host, user, port }];
  });
  return [...withLogin, ...machines];
}

function listedHost(target: Resolved, byName: ReadonlyMap<string, InventoryHost>, { path }: Inventory): InventoryHost {
  const label = targetLabel(target);
  const host = byName.get(inventoryNameOf(target) ?? "");
  if (!host) {
    throw new AstuError("TARGET_INVALID", `${label} was not chosen from the inventory`, {
      suggestion: `An update needs a host's policy from ${path}. ` +
        "Choose hosts with -T inventory:NAME, -T @GROUP, --tag or --group.",
    });
  }
  // An earlier job's target keeps its name, though the inventory may since have given that to another machine.
  if (isAsListed(target, host)) return host;
  throw new AstuError("TARGET_INVALID", `${label} now has another address, port or user`, {
    suggestion: `Its entry in ${path} has changed since that job. Choose it with -T ${label}.`,
  });
}

function isAsListed(target: Resolved, { address, port, user }: InventoryHost): boolean {
  return target.kind === "ssh" && target.host.toLowerCase() === address.toLowerCase() &&
    target.port === (port ?? target.port) && target.user === (user ?? target.user);
}

/** Under sudo, "root" alone would not say who it was. */
function operatorOf({ env }: Cli): string {
  const user = localUser(env);
  return env.SUDO_USER && env.SUDO_USER !== user ? `${env.SUDO_USER} as ${user}` : user;
}
