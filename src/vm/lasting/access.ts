import { AstuError } from "../../base/error.ts";
import { type LoginFiles, loginFiles } from "../guest/login_files.ts";
import type { VmHome } from "../home.ts";
import { isQemuRunning } from "../qemu/socket.ts";
import { folderOf, readRecord } from "./record.ts";

export { machineNames } from "./record.ts";

/** How to log in to a machine, as root at 127.0.0.1. */
export interface MachineLogin extends LoginFiles {
  readonly port: number;
}

/** It holds until the machine stops. No error's message names the machine. */
export async function accessOf(home: VmHome, name: string): Promise<MachineLogin> {
  const folder = folderOf(home, name);
  if (await isQemuRunning(folder)) return { port: readRecord(folder).run.sshPort, ...loginFiles(folder) };
  throw new AstuError("VM_NOT_RUNNING", "the virtual machine is not running", {
    suggestion: `Start it with 'astu vm up ${name}'.`,
  });
}
