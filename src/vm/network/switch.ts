import { relative } from "node:path";
import { AstuError } from "../../base/error.ts";
import type { Instance } from "../instance.ts";
import { LAN_SOCKET } from "../qemu/arguments.ts";
import { endedEarly } from "../qemu/console.ts";
import { Monitor, MONITOR_ARGUMENTS } from "../qemu/monitor.ts";
import { QemuProcess } from "../qemu/process.ts";
import { findQemu } from "../qemu/programs.ts";
import { isQemuRunning } from "../qemu/socket.ts";

/** A hub stops reading a port whose packet no other port takes, and never starts again. So one port drops them all. */
// deno-fmt-ignore
const ARGUMENTS = [
  "-name", "astu-switch", "-machine", "none", "-netdev", "hubport,id=drain,hubid=0", ...MONITOR_ARGUMENTS,
];

/**
 * What joins machines: a QEMU with no guest, whose hub has a port on each one's Unix socket. So the network needs no
 * root, is as private as the data folder, and can last when astu has ended. Its calls do not overlap.
 */
export class Switch implements AsyncDisposable {
  readonly #folder: string;
  #qemu?: QemuProcess;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Connects each of these running machines that is not connected yet. It starts the switch if that does not run. */
  async plug(machines: readonly Instance[], signal: AbortSignal): Promise<void> {
    if (machines.length === 0) return;
    const folder = this.#folder;
    if (!await isQemuRunning(folder)) {
      const { program } = await findQemu(machines[0].hardware.architecture);
      this.#qemu = new QemuProcess(folder, program, ARGUMENTS);
    }
    using monitor = await Monitor.open(folder, signal, this.#qemu).catch((error) => {
      throw error instanceof AstuError && !signal.aborted ? endedEarly(folder) : error;
    });
    const ports = await monitor.ask("info network");
    for (const machine of machines) {
      const { id } = machine.run!;
      if (ports.includes(`port-${id}`)) continue;
      const addr = { type: "unix", path: relative(folder, `${machine.folder}/${LAN_SOCKET}`) };
      await monitor.execute("netdev_add", { type: "stream", id: `cable-${id}`, addr, server: false });
      await monitor.execute("netdev_add", { type: "hubport", id: `port-${id}`, hubid: 0, netdev: `cable-${id}` });
    }
  }

  /** Lets a switch that this process started run on after it. */
  async release(): Promise<void> {
    await this.#qemu?.release();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#qemu?.[Symbol.asyncDispose]();
  }
}
