import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { readAtMost } from "../../base/read_at_most.ts";
import { printable } from "../../targets/invalid_target.ts";

const MAX_BYTES = 64 * 1024 * 1024;

/** The text of another tool's list of hosts. `suggestion` says how such a file is named. */
export function readSourceFile(path: string, suggestion: string): string {
  try {
    const bytes = readAtMost(path, MAX_BYTES + 1);
    if (bytes.length <= MAX_BYTES) return decodeText(bytes);
  } catch (cause) {
    const code = cause instanceof Deno.errors.NotFound ? "CONFIG_NOT_FOUND" : "CONFIG_INVALID";
    throw new AstuError(code, `cannot read ${printable(path)}: ${systemReason(cause)}`, { suggestion, cause });
  }
  throw new AstuError("LIMIT_EXCEEDED", `${printable(path)} is larger than the limit of 64 MiB`, { suggestion });
}
