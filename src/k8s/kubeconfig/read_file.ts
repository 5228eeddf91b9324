import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";

const MAX_BYTES = 16 * 1024 * 1024;

/** The text of a file, or nothing if there is no such file. `what` names it in an error, as "the token file". */
export function readKubeFile(path: string, what: string): string | undefined {
  try {
    if (Deno.statSync(path).size <= MAX_BYTES) return decodeText(Deno.readFileSync(path));
  } catch (cause) {
    if (cause instanceof Deno.errors.NotFound || cause instanceof Deno.errors.NotADirectory) return undefined;
    if (cause instanceof Deno.errors.NotCapable) {
      const suggestion = `Add --allow-read=${path}.`;
      throw new AstuError("PERMISSION_DENIED", `Deno's permissions do not allow reading ${what}`, {
        suggestion,
        cause,
      });
    }
    const suggestion = `Check that ${path} is a text file that you may read.`;
    throw new AstuError("CONFIG_INVALID", `cannot read ${what}: ${systemReason(cause)}`, { suggestion, cause });
  }
  throw new AstuError("LIMIT_EXCEEDED", `${what} is over the limit of 16 MiB`, {
    suggestion: `Check that ${path} is the right file.`,
  });
}

/** The text of a file that a kubeconfig names. */
export function readNamed(path: string, what: string): string {
  const text = readKubeFile(path, what);
  if (text !== undefined) return text;
  throw new AstuError("CONFIG_NOT_FOUND", `${what} does not exist`, {
    suggestion: `There is no ${path}. A relative path starts at its kubeconfig's folder, and ~ is not expanded.`,
  });
}
