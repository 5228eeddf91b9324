import { removeFile } from "./data_folder.ts";
import { storeFailure } from "./database.ts";
import type { Store } from "./store.ts";

/** Held by the process that runs a job. The system releases it when that process dies, however it dies. */
export interface JobLock extends Disposable {
  /** Deletes the lock's file too. Only for a job that is no longer open. */
  remove(): void;
}

/**
 * Takes a job's lock, unless a process holds it. Call this, and `remove`, only inside a transaction: the write lock
 * keeps a process that only looks from being taken for one that runs the job, and a file from vanishing under its taker.
 */
export function tryLockJob({ folder }: Store, jobId: string): JobLock | undefined {
  const path = folder.lock(jobId);
  folder.make(folder.jobs);
  let file: Deno.FsFile | undefined;
  try {
    file = Deno.openSync(path, { create: true, write: true, mode: 0o600 });
    if (!file.tryLockSync(true)) return void file.close();
  } catch (error) {
    file?.close();
    throw storeFailure(path, error);
  }
  const release = (): void => {
    file?.close();
    file = undefined;
  };
  return {
    remove: () => removeFile(path),
    [Symbol.dispose]: release,
  };
}
