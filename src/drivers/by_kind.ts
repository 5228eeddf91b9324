import type { Log } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Clusters } from "../k8s/clusters.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import { leavesSandbox } from "../ssh/client/net_permission.ts";
import type { Actionable, IpTarget, Resolved, SshTarget } from "../targets/target.ts";
import type { Driver as ProgramDriver } from "./custom.ts";
import type { Driver } from "./driver.ts";
import { LocalDriver } from "./local.ts";
import type { MachineAccess } from "./vm.ts";

export interface DriverSettings {
  readonly sshConfig: SshConfig;
  /** Which SSH client reaches hosts: astu's own, or the system's `ssh`. Absent means `ssh` only where it is needed. */
  readonly transport?: "builtin" | "openssh";
  readonly secrets: Secrets;
  /** Refuses each route that would leave Deno's network permissions through a child process. */
  readonly sandboxed: boolean;
  /** Where local commands run, if not here. */
  readonly cwd?: string;
  /** A job without pods needs none. */
  readonly clusters?: Clusters;
  /** A job without virtual machines needs none. */
  readonly machineAccess?: MachineAccess;
  /** A program's own, by scheme. */
  readonly custom?: ReadonlyMap<string, ProgramDriver>;
  readonly log: Log;
}

type Transport = "local" | "ssh" | "k8s" | "vm" | "custom";

const TRANSPORTS: Readonly<Record<Actionable["kind"], Transport>> = {
  local: "local",
  ip: "ssh",
  ssh: "ssh",
  pod: "k8s",
  vm: "vm",
  custom: "custom",
};

const LOADERS: Readonly<
  Record<Transport, (settings: DriverSettings, targets: readonly Resolved[]) => Promise<Driver>>
> = {
  async custom({ custom = new Map() }, targets) {
    const { CustomDriver } = await import("./custom.ts");
    return new CustomDriver(custom, targets.filter((target) => target.kind === "custom"));
  },
  async k8s({ clusters, log }, targets) {
    const { PodDriver } = await import("./k8s/driver.ts");
    return await PodDriver.start(clusters!, targets.filter((target) => target.kind === "pod"), log);
  },
  local: ({ cwd }) => Promise.resolve(new LocalDriver(cwd)),
  async ssh({ sshConfig, log, secrets, sandboxed, transport }) {
    if (transport === "openssh") {
      if (sandboxed) throw leavesSandbox("--transport openssh", "Use the built-in client");
      return await startOpenssh(sshConfig, log);
    }
    const { SshDriver } = await import("./ssh.ts");
    const driver = new SshDriver(sshConfig, log, { secrets, sandboxed });
    driver.check();
    const { Fallback } = await import("./openssh/fallback.ts");
    const fallback = Fallback.for(sshConfig, transport, sandboxed);
    if (!fallback) return driver;
    let system: Promise<Driver<IpTarget | SshTarget>> | undefined;
    const clientFor = async (target: IpTarget | SshTarget): Promise<Driver<IpTarget | SshTarget>> =>
      await fallback.reasonFor(target) === undefined ? driver : await (system ??= startOpenssh(sshConfig, log));
    return {
      open: async (target: IpTarget | SshTarget, ...rest) => (await clientFor(target)).open(target, ...rest),
      ping: async (target: IpTarget | SshTarget, ...rest) => (await clientFor(target)).ping(target, ...rest),
      async [Symbol.asyncDispose]() {
        await driver[Symbol.asyncDispose]();
        await (await system?.catch(() => undefined))?.[Symbol.asyncDispose]();
      },
    };
  },
  async vm({ machineAccess, log, sshConfig }) {
    const { VmDriver } = await import("./vm.ts");
    return new VmDriver(machineAccess!, log, sshConfig.options.connectTimeoutMs);
  },
};

async function startOpenssh(config: SshConfig, log: Log): Promise<Driver<IpTarget | SshTarget>> {
  const { OpensshDriver } = await import("./openssh/driver.ts");
  return await OpensshDriver.start(config, log);
}

/** One driver for all these targets, which hands each to its own transport's. It loads only those that it needs. */
export async function driverFor(targets: readonly Resolved[], settings: DriverSettings): Promise<Driver> {
  const drivers = new Map<Transport, Driver>();
  for (const { kind } of targets) {
    if (kind === "dns" || drivers.has(TRANSPORTS[kind])) continue;
    drivers.set(TRANSPORTS[kind], await LOADERS[TRANSPORTS[kind]](settings, targets));
  }
  const driverOf = ({ kind }: Actionable): Driver => drivers.get(TRANSPORTS[kind])!;
  return {
    open: (target, phases, signal, options) => driverOf(target).open(target, phases, signal, options),
    ping: (target, phases, signal) => driverOf(target).ping(target, phases, signal),
    async [Symbol.asyncDispose]() {
      for (const driver of drivers.values()) await driver[Symbol.asyncDispose]();
    },
  };
}
