import type { Architecture } from "../images/image.ts";
import type { Accelerator } from "../options.ts";
import { MONITOR_ARGUMENTS } from "./monitor.ts";
import { armFirmware } from "./programs.ts";

/** The files in a machine's folder. */
export const DISK = "disk.qcow2";
export const SEED = "seed";
export const CONSOLE = "console.log";
export const RAM = "ram";
export const LAN_SOCKET = "lan";

/** The card behind QEMU's NAT, where each guest is alone. */
export const NAT = { mac: "52:54:00:00:00:01", address: "10.0.2.15" } as const;
/** The card on the private network. Every clone of a saved boot has this MAC, so each guest sets another. */
export const LAN = { mac: "52:54:00:00:00:02", slot: "05.0" } as const;

/** All that a guest can see of its machine. Saved RAM fits only the same hardware. */
export interface Hardware {
  readonly architecture: Architecture;
  readonly cores: number;
  readonly memoryMb: number;
  readonly isolated: boolean;
  /** TCP ports of this machine that the guest may reach. */
  readonly hostPorts?: readonly number[];
  readonly accelerator: Accelerator;
  /** QEMU's versioned name, once it is known. It keeps snapshots loading after QEMU is upgraded. */
  readonly board?: string;
}

/** How a guest gets its RAM. */
export type Start =
  | { readonly kind: "boot" }
  /** It boots with its RAM in a file. */
  | { readonly kind: "template" }
  /** It maps that file privately, so it starts at once, and shares each page until it writes to it. */
  | { readonly kind: "clone" }
  | { readonly kind: "snapshot"; readonly tag: string };

/** Whether the NAT is open, behind a gate. Otherwise QEMU itself lets nothing through. */
export function hasGate({ isolated, hostPorts = [] }: Hardware): boolean {
  return !isolated || hostPorts.length > 0;
}

/** Unless it is `durable`, no write waits for the host's disk, as the machine would not outlast a power cut anyway. */
export function qemuArguments(hardware: Hardware, start: Start, durable = false): string[] {
  const { architecture, cores, memoryMb, accelerator } = hardware;
  const restrict = hasGate(hardware) ? "off" : "on";
  const ram = start.kind === "template" || start.kind === "clone"
    ? `file,mem-path=${RAM},share=${start.kind === "template" ? "on" : "off"}`
    : "ram";
  // deno-fmt-ignore
  return [
    ...MONITOR_ARGUMENTS,
    ...architecture === "amd64" ? pc(hardware) : arm(hardware),
    "-accel", accelerator, "-smp", `${cores}`, "-m", `${memoryMb}`,
    "-object", `memory-backend-${ram},id=ram,size=${memoryMb}M`,
    "-serial", `file:${CONSOLE}`,
    "-drive", `file=${DISK},format=qcow2,if=none,id=disk,cache=${durable ? "writeback" : "unsafe"}`,
    "-device", "virtio-blk-pci,drive=disk,addr=02.0,bootindex=0",
    // QEMU shows the folder as a FAT disk, so no program is needed to make one.
    "-drive", `driver=vvfat,dir=${SEED},label=CIDATA,floppy=on,readonly=on,if=none,id=seed`,
    "-device", "virtio-blk-pci,drive=seed,addr=03.0",
    "-netdev", `user,id=nat,ipv6=off,restrict=${restrict},hostfwd=tcp:127.0.0.1:0-${NAT.address}:22`,
    "-device", `virtio-net-pci,netdev=nat,mac=${NAT.mac},addr=04.0,romfile=`,
    "-netdev", `stream,id=lan,server=on,addr.type=unix,addr.path=${LAN_SOCKET}`,
    "-device", `virtio-net-pci,netdev=lan,mac=${LAN.mac},addr=${LAN.slot},romfile=`,
    "-device", "virtio-rng-pci,addr=06.0",
    ...start.kind === "clone" ? ["-incoming", "defer"] : [],
    ...start.kind === "snapshot" ? ["-loadvm", start.tag] : [],
  ];
}

/** Without graphics the BIOS writes to the console. A new vmgenid makes a clone's kernel reseed its random numbers. */
function pc({ board = "q35", accelerator }: Hardware): string[] {
  // It is x86-64-v2. On an Intel model Linux guards against Meltdown, which makes TCG several times slower.
  const cpu = accelerator === "kvm" ? "host" : "qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt";
  return ["-machine", `${board},graphics=off,memory-backend=ram`, "-cpu", cpu, "-device", "vmgenid"];
}

function arm({ board = "virt", accelerator }: Hardware): string[] {
  const [cpu, gic] = accelerator === "kvm" ? ["host", "host"] : ["cortex-a72", "3"];
  return ["-machine", `${board},gic-version=${gic},memory-backend=ram`, "-cpu", cpu, "-bios", armFirmware()];
}
