import { filesIn, readIfThere, removeFile, writePrivately } from "../data_folder.ts";
import type { Store } from "../store.ts";

interface JobName {
  readonly key: number;
  readonly id: string;
}

/** What `last` means: this terminal's latest job, or where it has none the latest of all. */
export function latestJob({ database, folder, terminal }: Store, { silently = false } = {}): JobName | undefined {
  const newest = database.get<JobName>("SELECT key, id FROM job WHERE turn > 0 ORDER BY turn DESC LIMIT 1");
  const name = newest && terminal?.id();
  const own = name && notedJob(database, `${folder.terminals}/${name}`);
  if (!own || own.key === newest.key) return newest;
  if (!silently) terminal!.passedOver(own.id, newest.id);
  return own;
}

/** Makes a job, which has been committed, this terminal's latest. */
export function noteLatestJob({ folder, terminal }: Store, jobId: string): void {
  const name = terminal?.id();
  if (!name) return;
  folder.make(folder.terminals);
  writePrivately(`${folder.terminals}/${name}`, jobId);
}

/** Forgets the terminals whose latest job has been deleted. */
export function forgetTerminals({ database, folder }: Store): void {
  for (const { path, name } of filesIn(folder.terminals)) {
    if (!name.includes(".") && !notedJob(database, path)) removeFile(path);
  }
}

function notedJob(database: Store["database"], path: string): JobName | undefined {
  const id = readIfThere(path);
  return id === undefined ? undefined : database.get<JobName>("SELECT key, id FROM job WHERE id = ?", id);
}
