import { type DataFolder, fileSize, removeFile } from "../data_folder.ts";
import { storeFailure } from "../database.ts";

/** For storing how tasks ended. */
const MARGIN = 1 << 20;
/** Enough for the smallest step of `gc`, several times over. */
const RESERVE_BYTES = 1 << 20;
/** Twice the index of an empty log. */
const BLOCK = 64 << 10;

/**
 * Throws if so much output would fill the disk. On a disk with no room at all SQLite can write nothing, not even which
 * tasks were lost, and cannot give its log's space back.
 */
export function checkRoom(database: string, bytes: number): void {
  let free: number;
  try {
    // deno-lint-ignore no-process-global
    const { bavail, bsize, blocks } = process.getBuiltinModule("node:fs").statfsSync(database);
    // Some file systems do not say.
    if (blocks === 0) return;
    // What the log holds has yet to be copied into the database, and so has this.
    free = bavail * bsize - fileSize(`${database}-wal`) - 2 * bytes;
  } catch {
    return;
  }
  if (free < MARGIN) throw storeFailure(database, new Error("the disk is almost full"));
}

/** Sets aside the space that `gc` needs once something else has filled the disk. Throws if there is none. */
export function fillReserve({ reserve }: DataFolder): void {
  const lacking = RESERVE_BYTES - fileSize(reserve);
  if (lacking <= 0) return;
  // Zeros would take no space on a file system that compresses.
  const bytes = new Uint8Array(lacking);
  for (let at = 0; at < lacking; at += BLOCK) crypto.getRandomValues(bytes.subarray(at, at + BLOCK));
  try {
    Deno.writeFileSync(reserve, bytes, { append: true, mode: 0o600 });
  } catch (error) {
    throw storeFailure(reserve, error);
  }
}

/** Frees enough to open the database, and keeps half for `gc`. Returns whether it freed any. */
export function borrowFromReserve({ reserve }: DataFolder): boolean {
  const size = fileSize(reserve);
  if (size <= RESERVE_BYTES / 2) return false;
  Deno.truncateSync(reserve, size - BLOCK);
  return true;
}

export function releaseReserve({ reserve }: DataFolder): void {
  removeFile(reserve);
}
