import { encodingOf } from "../../base/decode_text.ts";

const LINE_FEED = 0x0a;

/**
 * Adds a line with one appending write, so that it never mixes with another. `stillWanted` is asked under a lock,
 * so that two runs of astu cannot both record a host.
 */
export function appendLine(path: string, line: string, stillWanted: () => boolean): void {
  using file = openForAppending(path);
  try {
    file.lockSync(true);
  } catch {
    // Some network file systems have no locks. The worst outcome there is a line recorded twice.
  }
  if (!stillWanted()) return;
  const bytes = new TextEncoder().encode(`${endsMidLine(file) ? "\n" : ""}${line}\n`);
  for (let written = 0; written < bytes.length;) written += file.writeSync(bytes.subarray(written));
}

function openForAppending(path: string): Deno.FsFile {
  const options = { read: true, append: true, create: true, mode: 0o600 };
  try {
    return Deno.openSync(path, options);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    Deno.mkdirSync(path.slice(0, path.lastIndexOf("/")), { recursive: true, mode: 0o700 });
    return Deno.openSync(path, options);
  }
}

function endsMidLine(file: Deno.FsFile): boolean {
  if (file.statSync().size === 0) return false;
  const bytes = new Uint8Array(2);
  file.seekSync(0, Deno.SeekMode.Start);
  file.readSync(bytes);
  // A line of UTF-8 would make the whole of such a file unreadable.
  if (encodingOf(bytes) !== "utf-8") throw new Error("the file is in UTF-16");
  file.seekSync(-1, Deno.SeekMode.End);
  file.readSync(bytes);
  return bytes[0] !== LINE_FEED;
}
