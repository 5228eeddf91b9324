import { decodeText } from "../base/decode_text.ts";
import { AstuError, systemReason } from "../base/error.ts";

/** The text of a file, or nothing if there is no such file. `what` names it in an error, as "a known_hosts file". */
export function readText(path: string, what: string): string | undefined {
  try {
    return decodeText(Deno.readFileSync(path));
  } catch (cause) {
    if (cause instanceof Deno.errors.NotFound || cause instanceof Deno.errors.NotADirectory) return undefined;
    if (cause instanceof Deno.errors.NotCapable) {
      throw new AstuError("PERMISSION_DENIED", `Deno's permissions do not allow reading ${what}`, {
        suggestion: `Add --allow-read=${path}.`,
        cause,
      });
    }
    throw new AstuError("CONFIG_INVALID", `cannot read ${what}: ${systemReason(cause)}`, {
      suggestion: `Check that ${path} is a text file that you may read.`,
      cause,
    });
  }
}
