import type { Log } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Clusters } from "../k8s/clusters.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import type { Held } from "../ssh/client/held/held.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { DataFolder } from "../store/data_folder.ts";
import { kindOf } from "../targets/kind_of.ts";
import type { IpTarget, Resolved, SshTarget } from "../targets/target.ts";
import type { Driver } from "./driver.ts";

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
  /** Where virtual machines are. A job without any needs none. */
  readonly folder?: DataFolder;
  /** Loaded only for their own targets, so that a resume needs no plug-in that only found hosts. */
  plugins(): Promise<Plugins>;
  /** Where connections outlive the job. */
  readonly held?: Held;
  /** Puts the holder before the SSH client that it is given. */
  readonly throughHolder?: (direct: () => Promise<Driver<IpTarget | SshTarget>>) => Driver<IpTarget | SshTarget>;
  readonly log: Log;
}

/** One driver for all these targets, which hands each to its own kind's. It loads only those that it needs. */
export async function driverFor(targets: readonly Resolved[], settings: DriverSettings): Promise<Driver> {
  const drivers = new Map<unknown, Driver>();
  for (const [kind, some] of Map.groupBy(targets, (target) => kindOf(target))) {
    await kind.check?.(some, settings);
    if (kind.driver && !drivers.has(kind.driver)) drivers.set(kind.driver, await kind.driver(settings, some));
  }
  const open: Driver["open"] = (target, phases, signal, options) => {
    const kind = kindOf(target);
    if (!kind.open) return drivers.get(kind.driver)!.open(target, phases, signal, options);
    phases.enter("connect");
    return kind.open(target, { phases, signal, settings });
  };
  return {
    open,
    async ping(target, phases, signal) {
      const driver = drivers.get(kindOf(target).driver);
      if (driver) return await driver.ping(target, phases, signal);
      await using _session = await open(target, phases, signal);
      return new Uint8Array();
    },
    async [Symbol.asyncDispose]() {
      for (const driver of drivers.values()) await driver[Symbol.asyncDispose]();
    },
  };
}
