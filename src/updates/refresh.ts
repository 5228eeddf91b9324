import type { HostShell } from "./host_shell.ts";
import { managerError, runManager } from "./manager_run.ts";
import type { HostPackageManager } from "./managers/manager.ts";
import { PREVIEW } from "./steps.ts";

/** Fetches the package lists, and throws unless every source gave its own. */
export async function refresh(shell: HostShell, manager: HostPackageManager, lockTimeout: number): Promise<string> {
  const answer = await runManager(shell, manager, manager.refresh, lockTimeout);
  const message = manager.refreshFault(answer.code, answer.transcript);
  if (message === undefined) return "the package lists are current";
  const suggestion = `Check the host's sources and network. --resume-from ${PREVIEW} goes on with the old lists.`;
  throw managerError(manager, { code: "COMMAND_FAILED", message, suggestion }, answer, lockTimeout);
}
