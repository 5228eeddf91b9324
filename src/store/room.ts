import { storeFailure } from "./database.ts";

/** For storing how tasks ended, and for deleting jobs. */
const RESERVE = 1 << 20;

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
    free = bavail * bsize - Deno.statSync(`${database}-wal`).size - 2 * bytes;
  } catch {
    return;
  }
  if (free < RESERVE) throw storeFailure(database, new Error("the disk is almost full"));
}
