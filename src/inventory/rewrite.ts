import { Buffer } from "node:buffer";
import { dirname } from "node:path";
import { ifThere } from "../base/files.ts";
import { decodeExactly, encodingOf } from "../base/decode_text.ts";
import { AstuError, systemReason } from "../base/error.ts";
import { readInventoryBytes } from "./read.ts";

const MARK = "\ufeff";

/**
 * Replaces a file's text with what `change` makes of it, all at once or not at all, in the encoding and with the mode
 * and owner that it had. A file that does not exist is empty. Processes that do this to one file take turns.
 */
export async function rewriteFile(
  path: string,
  change: (text: string) => Promise<string>,
  what = "the inventory",
): Promise<void> {
  try {
    Deno.mkdirSync(dirname(path), { recursive: true });
    const exists = isPresent(path);
    // Renaming over a link would part it from the file that it stands for.
    const real = exists ? Deno.realPathSync(path) : path;
    // The folder is locked, because the file is about to be another.
    using folder = Deno.openSync(dirname(real));
    await folder.lock(true);
    const stat = isPresent(real) ? Deno.statSync(real) : undefined;
    if (stat && !stat.isFile) throw new Error("it is not a regular file");
    // A rename needs no leave from the file, but whoever made it read-only meant it.
    if (stat) Deno.openSync(real, { write: true }).close();
    const bytes = stat ? readInventoryBytes(path) : new Uint8Array();
    const text = decodeExactly(bytes);
    if (text === undefined) {
      throw new AstuError("CONFIG_INVALID", `${path} is not UTF-8, so an edit would change its other characters`, {
        suggestion: "Nothing was changed. Save it as UTF-8, and try again.",
      });
    }
    replace(real, encodeLike(bytes, await change(text)), stat);
    folder.syncSync();
  } catch (cause) {
    if (cause instanceof AstuError) throw cause;
    const code = cause instanceof Deno.errors.PermissionDenied ? "PERMISSION_DENIED" : "CONFIG_INVALID";
    throw new AstuError(code, `cannot write ${what} ${path}: ${systemReason(cause)}`, {
      suggestion: "Check that you may write the file and its folder, and that the disk has room.",
      cause,
    });
  }
}

function isPresent(path: string): boolean {
  return ifThere(() => Deno.lstatSync(path)) !== undefined;
}

/** Text with the encoding and the byte-order mark of these bytes. */
function encodeLike(old: Uint8Array, text: string): Uint8Array {
  const encoding = encodingOf(old);
  if (encoding === "utf-8") return Buffer.from(Buffer.from(old).toString("utf8", 0, 3) === MARK ? MARK + text : text);
  const bytes = Buffer.from(MARK + text, "utf16le");
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}

function replace(path: string, bytes: Uint8Array, old: Deno.FileInfo | undefined): void {
  const draft = `${dirname(path)}/.astu-${crypto.randomUUID()}.tmp`;
  using file = Deno.openSync(draft, { write: true, createNew: true, mode: old ? 0o600 : 0o666 });
  try {
    for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
    if (old) {
      keepOwner(draft, old);
      Deno.chmodSync(draft, old.mode! & 0o7777);
    }
    file.syncSync();
    Deno.renameSync(draft, path);
  } catch (error) {
    Deno.removeSync(draft);
    throw error;
  }
}

/** Only root can give a file away, but anyone can keep it in a group that they are in. */
function keepOwner(path: string, { uid, gid }: Deno.FileInfo): void {
  for (const owner of [uid, null]) {
    try {
      return Deno.chownSync(path, owner, gid);
    } catch { /* It stays the writer's, as it would after an editor. */ }
  }
}
