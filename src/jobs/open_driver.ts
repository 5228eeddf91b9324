import type { Secrets } from "../base/secrets.ts";
import { driverFor } from "../drivers/by_kind.ts";
import type { Driver } from "../drivers/driver.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { Resolved } from "../targets/target.ts";
import type { StoredRequest } from "./request.ts";
import type { Workspace } from "./workspace.ts";

/** The driver of a job's targets, on whichever thread. It refuses what it can, and touches none of them. */
export function openDriver(
  workspace: Workspace,
  { access, cwd }: StoredRequest,
  targets: readonly Resolved[],
  sshConfig: SshConfig,
  secrets: Secrets,
): Promise<Driver> {
  const { clusters, settings: { log, folder, sandboxed = false } } = workspace;
  let plugins: Promise<Plugins> | undefined;
  return driverFor(targets, {
    sshConfig,
    transport: access.ssh.transport,
    secrets,
    cwd,
    sandboxed,
    clusters,
    folder,
    plugins: () => plugins ??= workspace.plugins(access.plugins),
    log,
  });
}
