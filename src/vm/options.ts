import { abortSignal, checkOptions, flag, type Rules, text, whole } from "../base/check_options.ts";
import { AstuError } from "../base/error.ts";

/** What runs the guest's code: the processor itself, or QEMU's much slower translator. */
export type Accelerator = "kvm" | "tcg";

/** How to make a machine. */
export interface MachineOptions {
  /** The default is 2. */
  readonly cores?: number;
  /** The default is 4096. Only what the guest touches is taken. */
  readonly memoryMb?: number;
  /** Grows the disk to this. The default is the image's own size. */
  readonly diskMb?: number;
  /** Whether the machine's folder is deleted at its end. The default is true. */
  readonly clear?: boolean;
  /** How long SSH may take to answer after a start. The default is 180 s with KVM, and 300 s without. */
  readonly sshTimeoutMs?: number;
  /** Whether to start from a saved boot of the image. The default is true. */
  readonly warm?: boolean;
  /** Cuts the guest off from everything but its private network. */
  readonly isolated?: boolean;
  /** TCP ports of this machine that the guest may reach, at `10.0.2.2`, isolated or not. The default is none. */
  readonly hostPorts?: readonly number[];
  /** The default is KVM where it works, else TCG. */
  readonly accelerator?: Accelerator;
}

/** What a machine or a pool takes, beside the options of its machines. */
export interface OwnerOptions {
  /** Images and disks are kept in its `vm/`. The default is `ASTU_DATA_DIR`, else the user's data folder. */
  readonly dataDir?: string;
  /** Gives up any `init` or `spawn`, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** How to make a machine that stands alone. */
export interface MachineConfig extends MachineOptions, OwnerOptions {
  /** Its host name. The default is `vm`. */
  readonly name?: string;
}

/** How to make a pool. Its machine options are the defaults of its members. */
export interface PoolConfig extends MachineOptions, OwnerOptions {
  /** The private network, as an IPv4 block. The default is `192.168.221.0/24`. */
  readonly network?: string;
}

export const MACHINE_RULES: Rules<MachineOptions> = {
  cores: whole(1),
  memoryMb: whole(128),
  diskMb: whole(1),
  clear: flag,
  sshTimeoutMs: whole(1),
  warm: flag,
  isolated: flag,
  hostPorts: (value) => !(Array.isArray(value) && [...value].every(isPort)) && "an array of ports, from 1 to 65535",
  accelerator: (value) => value !== "kvm" && value !== "tcg" && '"kvm" or "tcg"',
};
const OWNER_RULES: Rules<OwnerOptions> = { dataDir: text, signal: abortSignal };

function isPort(value: number): boolean {
  return Number.isInteger(value) && value >= 1 && value <= 65535;
}

/** Each once, in order. */
export function portSet(ports: readonly number[]): number[] {
  return [...new Set(ports)].sort((a, b) => a - b);
}

export function checkMachineConfig(config: MachineConfig): void {
  checkOptions(config, { ...MACHINE_RULES, ...OWNER_RULES, name: text });
}

export function checkPoolConfig(config: PoolConfig): void {
  checkOptions(config, { ...MACHINE_RULES, ...OWNER_RULES, network: text });
}

/** A call that left out its config would otherwise boot a machine for nothing. */
export function checkCallback(use: unknown): void {
  if (typeof use === "function") return;
  throw new AstuError("USAGE", "the last argument must be a function", {
    suggestion: "Call withMachine(image, config, fn) or withPool(config, fn). An image or a config may be {}.",
  });
}

/** A name becomes a host name, a folder and a word in the guest's files. */
export function checkName(name: string): void {
  if (typeof name === "string" && /^(?!localhost$)[a-z]([a-z0-9-]{0,61}[a-z0-9])?$/.test(name)) return;
  throw new AstuError("USAGE", `a machine cannot be called ${JSON.stringify(name)}`, {
    suggestion:
      "A name is up to 63 small letters, digits and inner dashes, starts with a letter, and is not localhost.",
  });
}

export const DEFAULT_SNAPSHOT = "default";

export function checkSnapshotName(name: string): void {
  if (typeof name === "string" && /^\w[\w.-]{0,62}$/.test(name)) return;
  throw new AstuError("USAGE", `a snapshot cannot be called ${JSON.stringify(name)}`, {
    suggestion: "A name is up to 63 letters, digits, dots, dashes and underscores.",
  });
}
