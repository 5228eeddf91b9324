/**
 * Throw-away virtual machines on QEMU, with no root, bridge or libvirt.
 *
 * ```ts
 * import { withMachine } from "astu/vm";
 *
 * await withMachine({ distribution: "debian" }, { isolated: true }, async (machine) => {
 *   const { stdout } = await machine.exec("id -un");
 *   console.log(stdout);
 * });
 * ```
 *
 * @module
 */
export { AstuError, type ErrorCode, type Failure } from "../base/error.ts";
export type { ExecResult } from "../ssh/library/exec.ts";
export type { ExecOptions } from "../ssh/library/sessions.ts";
export type { RemoteDirEntry, RemoteFileInfo, TransferOptions, WriteOptions } from "../ssh/sftp/sftp.ts";
export type { Architecture, DistributionImage, Image, SourceImage } from "./images/image.ts";
export { createMachine, withMachine } from "./library/create_machine.ts";
export type { Machine } from "./library/machine.ts";
export { createPool, type Pool, withPool } from "./library/pool.ts";
export type { Accelerator, MachineConfig, MachineOptions, PoolConfig } from "./options.ts";
export { isKvmAvailable } from "./qemu/kvm.ts";
