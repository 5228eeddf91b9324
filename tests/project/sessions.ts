import { join } from "node:path";
import { Log } from "../../src/base/log.ts";
import type { Session } from "../../src/drivers/driver.ts";
import { OpensshDriver } from "../../src/drivers/openssh/driver.ts";
import { loadSshConfig } from "../../src/ssh/config/load.ts";
import { driverFor, FIRST_HOST, NEVER, recordPhases } from "../ssh/driving.ts";
import { type Fleet, type FleetOptions, startFleet } from "../support/fleet.ts";

export interface OneHost extends Fleet {
  readonly remoteHome: string;
  /** A connection of its own, which ends with the fleet. */
  connect(transport?: "openssh"): Promise<Session>;
}

export async function startHost(options: FleetOptions = {}): Promise<OneHost> {
  const fleet = await startFleet(1, options);
  const connect = async (transport?: "openssh") => {
    const config = { file: fleet.sshConfig, home: fleet.home, localUser: fleet.user, env: {} };
    const driver = transport ? await OpensshDriver.start(loadSshConfig(config), new Log()) : driverFor(fleet);
    fleet.resources.use(driver);
    return fleet.resources.use(await driver.open(FIRST_HOST, recordPhases(), NEVER));
  };
  return Object.assign(fleet, { remoteHome: join(fleet.root, "sshd/home"), connect });
}

/** The same session, with each command changed on its way. */
export function altered(session: Session, change: (command: string) => string | Promise<string>): Session {
  return {
    exec: async (command, io, signal) => session.exec(await change(command), io, signal),
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
}

/** Makes a path look that many seconds old. */
export function age(path: string, seconds: number): void {
  const then = new Date(Date.now() - seconds * 1000);
  Deno.utimeSync(path, then, then);
}
