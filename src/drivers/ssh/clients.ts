import type { Log } from "../../base/log.ts";
import { leavesSandbox } from "../../ssh/client/connect/net_permission.ts";
import type { Held } from "../../ssh/client/held/held.ts";
import type { SshConfig } from "../../ssh/config/load.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";
import type { DriverSettings } from "../by_kind.ts";
import type { Driver } from "../driver.ts";

type Host = IpTarget | SshTarget;

/** The driver that hands each host to astu's own SSH client, or to the system's. */
export async function startSshClients(
  { sshConfig, log, secrets, sandboxed, transport, held }: DriverSettings,
): Promise<Driver<Host>> {
  if (transport === "openssh") {
    if (sandboxed) throw leavesSandbox("--transport openssh", "Use the built-in client");
    return await startOpenssh(sshConfig, log, held);
  }
  const { SshDriver } = await import("./driver.ts");
  const driver = new SshDriver(sshConfig, log, { secrets, sandboxed, held });
  driver.check();
  const { Fallback } = await import("../openssh/fallback.ts");
  const fallback = Fallback.for(sshConfig, transport, sandboxed);
  if (!fallback) return driver;
  let system: Promise<Driver<Host>> | undefined;
  const clientFor = async (target: Host): Promise<Driver<Host>> =>
    await fallback.reasonFor(target) === undefined ? driver : await (system ??= startOpenssh(sshConfig, log, held));
  return {
    open: async (target: Host, ...rest) => (await clientFor(target)).open(target, ...rest),
    ping: async (target: Host, ...rest) => (await clientFor(target)).ping(target, ...rest),
    async [Symbol.asyncDispose]() {
      await driver[Symbol.asyncDispose]();
      await (await system?.catch(() => undefined))?.[Symbol.asyncDispose]();
    },
  };
}

async function startOpenssh(config: SshConfig, log: Log, held?: Held): Promise<Driver<Host>> {
  const { OpensshDriver } = await import("../openssh/driver.ts");
  return await OpensshDriver.start(config, log, held);
}
