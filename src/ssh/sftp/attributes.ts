import { AstuError } from "../../base/error.ts";
import type { WireField, WireReader } from "../wire.ts";
import type { RemoteFileInfo } from "./sftp.ts";

const [SIZE, OWNERS, MODE, TIMES, EXTENDED] = [1, 2, 4, 8, 0x80000000];
const [TYPE_BITS, FILE, FOLDER, LINK] = [0o170000, 0o100000, 0o040000, 0o120000];

/** Reads a file's attributes (draft-ietf-secsh-filexfer-02, section 5). */
export function readAttributes(fields: WireReader): RemoteFileInfo {
  const flags = fields.uint32();
  const size = flags & SIZE ? fields.uint32() * 2 ** 32 + fields.uint32() : null;
  const [uid, gid] = flags & OWNERS ? [fields.uint32(), fields.uint32()] : [null, null];
  const mode = flags & MODE ? fields.uint32() : null;
  const time = (): Date | null => flags & TIMES ? new Date(fields.uint32() * 1000) : null;
  const [atime, mtime] = [time(), time()];
  for (let left = flags & EXTENDED ? 2 * fields.uint32() : 0; left > 0; left--) fields.bytes();
  const type = (mode ?? 0) & TYPE_BITS;
  return {
    isFile: type === FILE,
    isDirectory: type === FOLDER,
    isSymlink: type === LINK,
    size,
    mode,
    uid,
    gid,
    atime,
    mtime,
  };
}

/** Attributes that set the mode, or nothing. */
export function modeAttributes(mode?: number): WireField[] {
  if (mode === undefined) return [0];
  if (Number.isInteger(mode) && mode >= 0 && mode <= 0o177777) return [MODE, mode & 0o7777];
  throw new AstuError("USAGE", `${mode} is not a file's mode`, { suggestion: "Give a number such as 0o644." });
}
