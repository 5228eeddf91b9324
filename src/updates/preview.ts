import { plural } from "../base/plural.ts";
import type { HostShell } from "./host_shell.ts";
import { managerError, runManager } from "./manager_run.ts";
import { type Ask, type HostPackageManager, isOnHold, type Scope, type UpgradeProposal } from "./managers/manager.ts";
import type { Preview, Upgrade } from "./managers/pending.ts";
import { stepError } from "./step_error.ts";

/** What an apply would install. It runs as root, who can read every source and pin that the apply will. */
export async function preview(
  shell: HostShell,
  manager: HostPackageManager,
  scope: Scope,
  lockTimeout: number,
): Promise<UpgradeProposal> {
  const ask: Ask = async (command, isFine = (code) => code === 0) => {
    const answer = await runManager(shell, manager, command, lockTimeout);
    if (isFine(answer.code, answer.transcript)) return answer.transcript;
    const message = `${manager.program} could not plan the upgrade`;
    const suggestion = "'astu output stderr' shows what it said. Mend any broken dependencies on the host.";
    throw managerError(manager, { code: "COMMAND_FAILED", message, suggestion }, answer, lockTimeout);
  };
  const proposal = await manager.propose(ask, scope);
  const held = proposal.upgrades.filter(({ name }) => isOnHold(name, scope.hold)).map(({ name }) => name);
  if (held.length === 0) {
    return {
      ...proposal,
      upgrades: proposal.upgrades.toSorted((a, b) => a.name < b.name ? -1 : 1),
    };
  }
  throw stepError({
    code: "COMMAND_FAILED",
    message: `other upgrades would change ${held.join(", ")}, despite the hold`,
    suggestion: "Hold those that need it too, or lift the hold. 'astu output stderr' shows the plan.",
  });
}

export function upgradeText({ name, oldVersion = "(new)", newVersion }: Upgrade): string {
  return `${name} ${oldVersion} -> ${newVersion}`;
}

/** How the pending packages differ from a dry run's. With nothing pending, nothing unseen can be installed. */
export function pendingDifference(previewed: readonly string[], { upgrades }: Preview): string[] {
  const [then, now] = [new Set(previewed), new Set(upgrades.map(upgradeText))];
  if (now.size === 0) return [];
  return [
    ...[...then.difference(now)].map((one) => `was ${one}`),
    ...[...now.difference(then)].map((one) => `now ${one}`),
  ];
}

export function previewSummary({ upgrades, keptBack }: Preview): string {
  const security = upgrades.filter((upgrade) => upgrade.security).length;
  const found = upgrades.length > 0 ? `${plural(upgrades.length, "package")}, ${security} security` : "nothing to do";
  return keptBack.length > 0 ? `${found}, ${keptBack.length} kept back` : found;
}
