import { AstuError } from "../../base/error.ts";
import { leavesSandbox } from "../../ssh/client/connect/net_permission.ts";
import { VmHome } from "../../vm/home.ts";
import { LastingMachines } from "../../vm/lasting/machines.ts";
import type { Cli } from "../cli.ts";

/** The data folder's machines. */
export function openMachines({ folder, workspace: { settings: { sandboxed } } }: Cli): LastingMachines {
  if (sandboxed) throw leavesSandbox("QEMU", "Run this outside it");
  return new LastingMachines(new VmHome(folder.path));
}

/** A signal sets the exit code even where it came too late to stop anything, and JSON must agree with that. */
export function interrupted(): AstuError {
  return new AstuError("CANCELED", "interrupted");
}

/** Takes over the signals, so that work on machines is given up in good order. */
export function listenForInterrupts({ interrupts, machine, env }: Cli): Disposable {
  return interrupts.listen({ ...machine, underTaskRunner: "INIT_CWD" in env });
}
