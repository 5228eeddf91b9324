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
