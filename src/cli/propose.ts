import { plural } from "../base/plural.ts";
import { Fallback } from "../drivers/openssh/fallback.ts";
import { type Plan, previewTask } from "../engine/plan.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { Task } from "../store/records.ts";
import { hostOf } from "../targets/format.ts";
import { isSshHost, type Resolved } from "../targets/target.ts";
import { dryRunText, dryRunView } from "../views/dry_run.ts";
import { hostList, type PlanLine, planText, shardLines } from "../views/plan.ts";
import { podNotes } from "../views/pod_notes.ts";
import { machineNotes } from "../views/vm/machine_notes.ts";
import type { Arguments } from "./arguments.ts";
import type { Cli } from "./cli.ts";
import { confirm } from "./confirm.ts";
import { ALLOW_NET } from "./flags/global.ts";
import { CONFIRM, DRY_RUN, LIVE } from "./flags/launch.ts";
import type { Prepared } from "./launch.ts";

/** Shows the plan, and returns if it is accepted, or is only a dry run. */
export async function propose(prepared: Prepared, args: Arguments, { out, sandboxed }: Cli): Promise<void> {
  const { plan, notes, ssh, sshConfig, shard, confirmCount = plan.targets.length } = prepared;
  const given = args.get(CONFIRM);
  const dryRun = args.has(DRY_RUN);
  const { tasks, settings: { concurrency } } = plan;
  // `trust` reads keys with the built-in client alone.
  const fallback = plan.action.name === "trust" ? undefined : Fallback.for(sshConfig, ssh.transport, sandboxed);
  const { unchecked, warnings, throughSsh } = await review(plan, sshConfig, fallback);
  const clients = Array.from(throughSsh, ([reason, hosts]): PlanLine => [
    "transport",
    `the system's ssh for ${hostList(hosts)}, as ssh_config sets ${reason}`,
  ]);
  const trust: PlanLine[] = unchecked.length > 0 ? [["host keys", `not checked for ${hostList(unchecked)}`]] : [];
  const sandbox: PlanLine[] = args.has(ALLOW_NET) ? [["allow net", args.all(ALLOW_NET).flat().join(",")]] : [];
  if (!out.quiet || dryRun || given !== confirmCount) {
    const targets = plan.targets.map(({ target }) => target);
    const lines = [
      ...shardLines(plan, shard, confirmCount),
      ...podNotes(targets),
      ...machineNotes(targets),
      ...notes,
      ...sandbox,
      ...clients,
      ...trust,
    ];
    out.stderr.write(planText(plan, lines, out.stderr));
  }
  if (ssh.transport !== "openssh") { for (const warning of warnings) out.warn(warning); }
  if (args.has(LIVE) && tasks.length > concurrency) {
    out.warn(
      `${plural(tasks.length - concurrency, "task")} will queue until others end; --concurrency runs more at once`,
    );
  }
  if (!dryRun || given !== undefined) {
    await confirm(confirmCount, given, out, confirmCount > plan.targets.length ? "run this shard of" : undefined);
  }
  if (!dryRun) return;
  const preview = (task: Task): string | undefined => previewTask(plan.action, task);
  out.stderr.writeAll(dryRunText(plan, preview, out.stderr));
  out.show(dryRunView(plan, preview, shard));
}

interface Review {
  /** The hosts that could be anyone, as their keys go unchecked. */
  readonly unchecked: readonly Resolved[];
  /** On the settings that astu will not honour. */
  readonly warnings: ReadonlySet<string>;
  /** The hosts that fall back on the system's `ssh`, by the setting that sends them there. */
  readonly throughSsh: ReadonlyMap<string, Resolved[]>;
}

async function review({ targets, action }: Plan, sshConfig: SshConfig, fallback?: Fallback): Promise<Review> {
  const throughSsh = new Map<string, Resolved[]>();
  const unchecked: Resolved[] = [];
  const warnings = new Set<string>();
  for (const { target } of targets) {
    if (!isSshHost(target)) continue;
    const settings = sshConfig.settings(hostOf(target), target);
    if (/off|lenient/.test(settings.hostKeys) && action.name !== "ping") unchecked.push(target);
    const reason = fallback && target.kind !== "dns" ? await fallback.reasonFor(target) : undefined;
    if (reason === undefined) { for (const warning of settings.warnings) warnings.add(warning); }
    else if (throughSsh.has(reason)) throughSsh.get(reason)!.push(target);
    else throughSsh.set(reason, [target]);
  }
  return { unchecked, warnings, throughSsh };
}
