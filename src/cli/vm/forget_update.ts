import { forgetFailedStep } from "../../store/update_failures.ts";
import type { Cli } from "../cli.ts";
import { machineHost } from "../updates/machine_host.ts";

/** A machine that is new, or has gone back in time, must not take up an update where its former self failed. */
export function forgetUpdate(name: string, { store }: Cli): void {
  forgetFailedStep(store, machineHost(name));
}
