import { NO_SECRETS, type Secrets } from "../base/secrets.ts";
import { driverFor, type DriverSettings } from "../drivers/by_kind.ts";
import type { Driver } from "../drivers/driver.ts";
import { startsProcesses } from "../drivers/ssh/settings.ts";
import { filesForATask } from "../engine/concurrency.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import { hostOf } from "../targets/format.ts";
import { kindOf } from "../targets/kind_of.ts";
import { isSshHost, type Resolved } from "../targets/target.ts";
import type { StoredRequest } from "./request.ts";
import type { Workspace } from "./workspace.ts";

/** The driver of a job's targets, on whichever thread. It refuses what it can, and touches none of them. */
export async function openDriver(
  workspace: Workspace,
  { access, cwd, pace }: StoredRequest,
  targets: readonly Resolved[],
  sshConfig: SshConfig,
  secrets: Secrets,
  tasks = Infinity,
  throughHolder?: DriverSettings["throughHolder"],
): Promise<Driver> {
  const { clusters, holding, settings: { log, folder, sandboxed = false } } = workspace;
  let plugins: Promise<Plugins> | undefined;
  const settings: DriverSettings = {
    sshConfig,
    transport: access.ssh.transport,
    secrets,
    cwd,
    sandboxed,
    clusters,
    folder,
    plugins: () => plugins ??= workspace.plugins(access.plugins),
    held: holding?.heldFor(access, secrets),
    throughHolder,
    log,
  };
  if (!holding) return await driverFor(targets, settings);

  const open = async (some: readonly Resolved[], atOnce: number, secrets: Secrets): Promise<Driver> => {
    await using stack = new AsyncDisposableStack();
    stack.use(holding.enter(atOnce * filesForATask(some, startsProcesses(access.ssh, sshConfig, some))));
    const driver = stack.use(await driverFor(some, { ...settings, secrets }));
    const resources = stack.move();
    return { ...driver, [Symbol.asyncDispose]: () => resources.disposeAsync() };
  };
  const driver = await open(targets, Math.min(pace.concurrency, tasks), secrets);
  return holding.down?.guard(driver, {
    keyOf: (target) =>
      JSON.stringify([
        settings.held!.scope,
        kindOf(target).format(target),
        isSshHost(target) && sshConfig.route(hostOf(target), target),
      ]),
    reopen: (some, atOnce) => open(some, atOnce, atHand(secrets)),
  }) ?? driver;
}

/** Only what needs no prompt, which would break in on whatever the person is typing. */
function atHand(secrets: Secrets): Secrets {
  return {
    ...NO_SECRETS,
    password: (_mayAsk, login) => secrets.password(false, login),
    passphrase: (keyFile, attempt) => secrets.passphrase(keyFile, attempt, false),
  };
}
