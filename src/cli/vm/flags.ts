import { parseSize } from "../../base/bytes.ts";
import { parseDuration } from "../../base/time/duration.ts";
import { checkSnapshotName, DEFAULT_SNAPSHOT, type MachineOptions } from "../../vm/options.ts";
import type { Arguments } from "../arguments.ts";
import { choice, type Flag, type FlagGroup, toggle, usage, wholeNumber } from "../flag.ts";

const MEBIBYTE = 1024 ** 2;

const CORES = { long: "cores", value: "N", help: "Processors", default: "2", parse: wholeNumber(1, 255) };
const MEMORY = {
  long: "memory",
  value: "SIZE",
  help: "Memory, as in 512M or 8G",
  default: "4G",
  parse: mebibytes(128),
};
const DISK = { long: "disk", value: "SIZE", help: "Grow the disk to this, as in 20G", parse: mebibytes(1) };
const ISOLATED = toggle({ long: "isolated", help: "Cut it off from everything but the other machines" });
const HOST_PORT: Flag<number[]> = {
  long: "host-port",
  value: "PORTS",
  help: "Let it reach these TCP ports of this machine, at 10.0.2.2, as in 3142,8080",
  default: "none",
  parse: (text) => text === "none" ? [] : text.split(",").map((port) => wholeNumber(1, 65535)(port.trim())),
};
const COLD = toggle({ long: "cold", help: "Boot it afresh, and not from the image's saved boot" });
export const ACCELERATOR = choice({
  long: "accelerator",
  value: "KIND",
  env: "ASTU_VM_ACCELERATOR",
  help: "What runs the guest",
  default: "KVM where it works, else TCG",
}, ["kvm", "tcg"]);
const SSH_TIMEOUT: Flag<number> = {
  long: "ssh-timeout",
  value: "TIME",
  help: "How long SSH may take to answer",
  default: "3m with KVM, 5m without",
  parse(text) {
    const milliseconds = Math.ceil(parseDuration(text));
    if (milliseconds > 0) return milliseconds;
    throw usage("a boot needs some time", "Give a limit, such as 10m.");
  },
};

export const MACHINE_FLAGS: FlagGroup = {
  title: "Machine",
  flags: [CORES, MEMORY, DISK, ISOLATED, HOST_PORT, COLD, ACCELERATOR, SSH_TIMEOUT],
};

export const SNAPSHOT_NAME: Flag<string> = {
  long: "name",
  value: "SNAPSHOT",
  help: "The snapshot's name",
  default: DEFAULT_SNAPSHOT,
  parse(text) {
    checkSnapshotName(text);
    return text;
  },
};

/** Only those that were given, as a machine that exists already is compared with them. */
export function readMachineOptions(args: Arguments): MachineOptions {
  const options: MachineOptions = {
    cores: args.get(CORES),
    memoryMb: args.get(MEMORY),
    diskMb: args.get(DISK),
    isolated: args.get(ISOLATED),
    hostPorts: args.has(HOST_PORT) ? args.all(HOST_PORT).flat() : undefined,
    warm: args.has(COLD) ? false : undefined,
    accelerator: args.get(ACCELERATOR),
    sshTimeoutMs: args.get(SSH_TIMEOUT),
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

function mebibytes(least: number): (text: string) => number {
  return (text) => {
    const size = parseSize(text) / MEBIBYTE;
    if (size >= least && Number.isSafeInteger(Math.ceil(size))) return Math.ceil(size);
    throw usage(
      `"${text}" is ${size < least ? `less than ${least} MiB` : "too large"}`,
      "Write it with its unit, as in 512M or 8G. A bare number is bytes.",
    );
  };
}
