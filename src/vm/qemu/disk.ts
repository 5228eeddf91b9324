import { AstuError } from "../../base/error.ts";
import { DISK } from "./arguments.ts";
import { qemuImg } from "./programs.ts";

const MB = 1024 * 1024;
/** QEMU would take a snapshot's name that is a number for its index. */
const TAG_PREFIX = "astu-";

interface DiskInfo {
  readonly format: string;
  readonly "virtual-size": number;
  readonly snapshots?: readonly { readonly name: string }[];
}

/** Makes a folder's disk, which holds only what differs from `base`, a file beside it. */
export async function makeOverlay(folder: string, base: string, sizeMb?: number): Promise<void> {
  const info = await infoOf(folder, base);
  const ownMb = Math.ceil(info["virtual-size"] / MB);
  if (info.format !== "qcow2" && info.format !== "raw") {
    throw new AstuError("USAGE", `the image is a ${info.format} disk, and not qcow2 or raw`, {
      suggestion: "Convert it with 'qemu-img convert -O qcow2'.",
    });
  }
  if (sizeMb !== undefined && sizeMb < ownMb) {
    throw new AstuError("USAGE", `a disk of ${sizeMb} MB is smaller than the image's own ${ownMb} MB`, {
      suggestion: "Ask for more, or leave the size out.",
    });
  }
  await qemuImg(
    ["create", "-f", "qcow2", "-b", base, "-F", info.format, DISK, ...sizeMb ? [`${sizeMb}M`] : []],
    folder,
  );
}

export function snapshotTag(name: string): string {
  return TAG_PREFIX + name;
}

/** The snapshots in a folder's disk, oldest first. */
export async function snapshotsIn(folder: string): Promise<string[]> {
  const { snapshots = [] } = await infoOf(folder, DISK);
  return snapshots.flatMap(({ name }) => name.startsWith(TAG_PREFIX) ? name.slice(TAG_PREFIX.length) : []);
}

async function infoOf(folder: string, file: string): Promise<DiskInfo> {
  return JSON.parse(await qemuImg(["info", "--force-share", "--output=json", file], folder));
}
