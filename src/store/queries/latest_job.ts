import { filesIn, readIfThere, removeFile, writePrivately } from "../data_folder.ts";
import type { Store } from "../store.ts";

/** How many of its own jobs a terminal remembers. */
const REMEMBERED = 100;

interface JobTurn {
  readonly key: number;
  readonly id: string;
  readonly turn: number;
}

/**
 * What `last` means: this terminal's latest job, or where it has none the latest of all. Going `back`, its own earlier
 * jobs come first, and then all those from before them.
 */
export function latestJob(store: Store, { silently = false, back = 0 } = {}): JobTurn | undefined {
  const { database, folder, terminal } = store;
  const before = (turn: number, skipped: number): JobTurn | undefined =>
    database.get(
      "SELECT key, id, turn FROM job WHERE turn > 0 AND turn < ? ORDER BY turn DESC LIMIT 1 OFFSET ?",
      turn,
      skipped,
    );
  const newest = before(Infinity, 0);
  const name = newest && terminal?.id();
  const own = name ? notedJobs(database, `${folder.terminals}/${name}`) : [];
  if (own.length > 0 && own[0].key !== newest!.key && !silently) terminal!.passedOver(own[0].id, newest!.id);
  return own[back] ?? before(Math.min(...own.map(({ turn }) => turn)), back - own.length);
}

/** Makes a job, which has been committed, this terminal's latest. */
export function noteLatestJob({ database, folder, terminal }: Store, jobId: string): void {
  const name = terminal?.id();
  if (!name) return;
  folder.make(folder.terminals);
  const path = `${folder.terminals}/${name}`;
  const ids = new Set([jobId, ...notedJobs(database, path).map(({ id }) => id)]);
  writePrivately(path, [...ids].slice(0, REMEMBERED).join("\n"));
}

/** Forgets the terminals whose jobs have all been deleted. */
export function forgetTerminals({ database, folder }: Store): void {
  for (const { path, name } of filesIn(folder.terminals)) {
    if (!name.includes(".") && notedJobs(database, path).length === 0) removeFile(path);
  }
}

/** A terminal's file has an ID on each line, the latest first. */
function notedJobs(database: Store["database"], path: string): JobTurn[] {
  return database.all(
    "SELECT job.key, job.id, turn FROM json_each(?) AS noted CROSS JOIN job ON job.id = value ORDER BY noted.key",
    JSON.stringify(readIfThere(path)?.split("\n") ?? []),
  );
}
