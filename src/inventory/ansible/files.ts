import { Buffer } from "node:buffer";
import { ifThere } from "../../base/files.ts";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";

const MAX_BYTES = 16 * 1024 * 1024;
const CHUNK_BYTES = 16 * 1024;

/** A file's text. It counts what it reads, as a pipe or a device states no size. */
export function readAnsibleFile(path: string): string {
  const chunks: Uint8Array[] = [];
  let length = 0;
  attempt(path, () => {
    using file = Deno.openSync(path);
    while (length <= MAX_BYTES) {
      const chunk = new Uint8Array(CHUNK_BYTES);
      const count = file.readSync(chunk);
      if (count === null) return;
      chunks.push(chunk.subarray(0, count));
      length += count;
    }
  });
  if (length <= MAX_BYTES) return decodeText(Buffer.concat(chunks));
  throw new AstuError("LIMIT_EXCEEDED", `${path} is larger than the limit of 16 MiB for an inventory's file`, {
    suggestion: "Check that it belongs to the inventory. If it does, split it into a folder of smaller files.",
  });
}

/** The names in a folder, in the order in which Ansible reads them. */
export function sourceNamesIn(folder: string): string[] {
  return attempt(folder, () => Array.from(Deno.readDirSync(folder), ({ name }) => name).sort());
}

/** Nothing only if nothing is there: a file that cannot be seen might have changed a host's address. */
export function statIfThere(path: string): Deno.FileInfo | undefined {
  return attempt(path, () => ifThere(() => Deno.statSync(path)));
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
