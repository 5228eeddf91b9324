import { randomBytes } from "node:crypto";
import { AstuError } from "../../base/error.ts";
import { DISK } from "./arguments.ts";
import { qemuImg } from "./programs.ts";

const MB = 1024 * 1024;
/** Each saving has a tag of its own, as QEMU deletes the snapshot of a tag before it saves another under it. */
const TAG = /^astu-(.+)\+[0-9a-f]{8}$/;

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

export function newSnapshotTag(name: string): string {
  return `astu-${name}+${randomBytes(4).toString("hex")}`;
}

/** The snapshots in a folder's disk, each with its tags. The last tag counts, and any others have been replaced. */
export async function snapshotsIn(folder: string): Promise<Map<string, string[]>> {
  const { snapshots = [] } = await infoOf(folder, DISK);
  const tags = snapshots.map(({ name }) => name).filter((tag) => TAG.test(tag));
  return Map.groupBy(tags, (tag) => TAG.exec(tag)![1]);
}

async function infoOf(folder: string, file: string): Promise<DiskInfo> {
  return JSON.parse(await qemuImg(["info", "--force-share", "--output=json", file], folder));
}
