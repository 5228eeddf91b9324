import { Buffer } from "node:buffer";
import { ifThere } from "../../base/files.ts";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { readAtMost } from "../../base/read_at_most.ts";

export const MAX_BYTES = 16 * 1024 * 1024;
/** A listing repeats every variable for each host, and JSON is cheap to read. */
export const MAX_LISTING_BYTES = 256 * 1024 * 1024;
const CHUNK_BYTES = 16 * 1024;

/** A file's text. It counts what it reads, as a pipe or a device states no size. */
export function readAnsibleFile(path: string): string {
  const chunks: Uint8Array[] = [];
  let length = 0;
  let most = MAX_BYTES;
  attempt(path, () => {
    using file = Deno.openSync(path);
    while (length <= most) {
      const chunk = new Uint8Array(CHUNK_BYTES);
      const count = file.readSync(chunk);
      if (count === null) return;
      chunks.push(chunk.subarray(0, count));
      if (length === 0 && /^\s*\{\s*"/.test(decodeText(chunks[0]))) most = MAX_LISTING_BYTES;
      length += count;
    }
  });
  if (length <= most) return decodeText(Buffer.concat(chunks));
  throw new AstuError(
    "LIMIT_EXCEEDED",
    `${path} is larger than the limit of ${most >> 20} MiB for an inventory's file`,
    {
      suggestion: "Check that it belongs to the inventory. If it does, split it into a folder of smaller files.",
    },
  );
}

/** The names in a folder, in the order in which Ansible reads them. */
export function sourceNamesIn(folder: string): string[] {
  return attempt(folder, () => Array.from(Deno.readDirSync(folder), ({ name }) => name).sort());
}

/** Deno lets these be read, but not looked at. */
export function isPipe(path: string): boolean {
  return /^\/(?:dev\/stdin(?:\/|$)|(?:dev|proc\/self)\/fd\/)/.test(path);
}

/** But for a pipe, nothing only if nothing is there: a file that cannot be seen might have changed a host's address. */
export function statIfThere(path: string): Deno.FileInfo | undefined {
  if (isPipe(path)) return undefined;
  return attempt(path, () => ifThere(() => Deno.statSync(path)));
}

/** Some file systems mark every file as executable, and Ansible reads as text those that it fails to run. */
export function isProgram(path: string): boolean {
  const info = statIfThere(path);
  if (!info?.isFile || ((info.mode ?? 0) & 0o111) === 0) return false;
  const start = decodeText(attempt(path, () => readAtMost(path, CHUNK_BYTES)));
  return start.startsWith("#!") || start.includes("\0");
}

/** Whether anyone may write to a folder. */
export function isOpenToAll(folder: string): boolean {
  return ((statIfThere(folder)?.mode ?? 0) & 0o002) !== 0;
}

export function isVault(text: string): boolean {
  return text.startsWith("$ANSIBLE_VAULT;");
}

function attempt<T>(path: string, act: () => T): T {
  try {
    return act();
  } catch (cause) {
    const code = cause instanceof Deno.errors.NotFound ? "CONFIG_NOT_FOUND" : "CONFIG_INVALID";
    throw new AstuError(code, `cannot read ${path}: ${systemReason(cause)}`, {
      suggestion: "Check the path after ansible:, and that you may read the inventory's files.",
      cause,
    });
  }
}
