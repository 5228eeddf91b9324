import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { download, type DownloadOptions, isWebAddress } from "../../base/download.ts";
import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { algorithmOf, type Digest } from "./digest.ts";
import { type DiskFormat, diskFormat, HEAD_BYTES } from "./disk_format.ts";

export interface WantedDisk {
  readonly address: string;
  readonly digest: Digest;
  readonly plainHttp: DownloadOptions["plainHttp"];
  /** The next step, should the digest be another. */
  readonly ifWrong: string;
  readonly onProgress?: (bytes: number, total?: number) => void;
}

/** Copies a disk to a new, read-only file. If it throws, the file is of no use. */
export async function fetchDisk(wanted: WantedDisk, path: string, signal: AbortSignal): Promise<DiskFormat> {
  const { address, digest, onProgress, plainHttp } = wanted;
  // A signed link's query is as good as a password.
  const query = isWebAddress(address) && /\?.*/s.exec(address)?.[0] || "";
  const name = redact(address.replace(query, ""));
  const hash = createHash(algorithmOf(digest));
  using file = await Deno.open(path, { createNew: true, write: true, mode: 0o400 });
  let head: Uint8Array = new Uint8Array();
  let format: DiskFormat | undefined;
  let size = 0;
  try {
    for await (const chunk of download(address, { signal, onProgress, plainHttp })) {
      if (!format && (head = Buffer.concat([head, chunk])).length >= HEAD_BYTES) format = diskFormat(head, name);
      hash.update(chunk);
      await append(file, chunk);
      size += chunk.length;
    }
  } catch (error) {
    if (!(error instanceof AstuError) || !error.cause || error === signal.reason) throw error;
    // The cause is left behind, as it may hold the whole address.
    throw new AstuError(error.code, error.message.replace(redact(address), () => name), {
      suggestion: isWebAddress(address) ? error.suggestion : "Check the path.",
    });
  }
  format ??= diskFormat(head, name);
  const actual = `${algorithmOf(digest)}:${hash.digest("hex")}`;
  if (actual !== digest) {
    throw new AstuError("DOWNLOAD_FAILED", `the digest of ${name} is ${actual}, not ${digest}`, {
      suggestion: wanted.ifWrong,
      details: { expected: digest, actual },
    });
  }
  await file.truncate(size);
  // The digest is never checked again, so a power cut must not leave half a disk under a good name.
  await file.sync();
  return format;
}

/** Zeros become a hole, as a raw disk is mostly those. */
async function append(file: Deno.FsFile, chunk: Uint8Array): Promise<void> {
  if (chunk[0] === 0 && Buffer.compare(chunk.subarray(1), chunk.subarray(0, -1)) === 0) {
    file.seekSync(chunk.length, Deno.SeekMode.Current);
  } else {
    for (let done = 0; done < chunk.length;) done += await file.write(chunk.subarray(done));
  }
}
