import { AstuError } from "../../base/error.ts";

export type DiskFormat = "qcow2" | "raw";

/** How much of a file's start tells its format. */
export const HEAD_BYTES = 512;

const UNPACK = "Unpack it, and give the disk inside with that disk's digest.";
const CONVERT = "Convert it with 'qemu-img convert -O qcow2', and give the result with its digest.";
const LOOK = "Check that the address leads to the disk itself, with no log-in or page in between.";

/** QEMU would take any of these for a raw disk, and wait minutes for it to boot. Each byte is one character. */
const NO_DISKS: readonly [start: string | RegExp, what: string, next: string][] = [
  ["\xfd7zXZ\0", "is compressed with xz", UNPACK],
  ["\x1f\x8b\x08", "is compressed with gzip", UNPACK],
  ["\x28\xb5\x2f\xfd", "is compressed with zstd", UNPACK],
  [/^BZh\d1AY&SY/, "is compressed with bzip2", UNPACK],
  ["PK\x03\x04", "is a zip archive", UNPACK],
  [/^.{257}ustar/s, "is a tar archive", UNPACK],
  [/^(KDMV|# Disk DescriptorFile)/, "is a VMDK disk", CONVERT],
  [/^(vhdxfile|conectix)/, "is a VHD or VHDX disk", CONVERT],
  [/^.{64}\x7f.\xda\xbe/s, "is a VDI disk", CONVERT],
  ["QED\0", "is a QED disk", CONVERT],
  [/^(\xef\xbb\xbf)?\s*<(!doctype|!--|html|head|\?xml)/i, "is a web page", LOOK],
  ["version https://git-lfs", "is a Git LFS pointer", "Fetch the disk itself with 'git lfs pull'."],
];

/** The format of the file that starts so. It throws for one that is plainly no disk, or that names other files. */
export function diskFormat(head: Uint8Array, name: string): DiskFormat {
  const refusal = (what: string, suggestion: string): AstuError =>
    new AstuError("DOWNLOAD_FAILED", `cannot use ${name} as a disk: it ${what}`, { suggestion });
  const text = String.fromCharCode(...head.subarray(0, HEAD_BYTES));
  for (const [start, what, next] of NO_DISKS) {
    if (typeof start === "string" ? text.startsWith(start) : start.test(text)) throw refusal(what, next);
  }
  if (head.length < HEAD_BYTES) throw refusal(head.length ? "is smaller than one sector" : "is empty", LOOK);
  if (!text.startsWith("QFI\xfb")) return "raw";

  const header = new DataView(head.buffer, head.byteOffset, HEAD_BYTES);
  const version = header.getUint32(4);
  if (version !== 2 && version !== 3) throw refusal(`is a qcow disk of version ${version}`, CONVERT);
  // The digest would not cover such a file, and QEMU would show the guest whichever one of this machine it names.
  if (header.getBigUint64(8) !== 0n) throw refusal("needs a backing file", CONVERT);
  if (version === 3 && header.getBigUint64(72) & 0b100n) throw refusal("needs a data file", CONVERT);
  if (header.getUint32(32) !== 0) throw refusal("is encrypted", CONVERT);
  return "qcow2";
}
