import { type DataFolder, type ListedFile, removeFile } from "./data_folder.ts";
import { storeFailure } from "./database.ts";

/** A program may run jobs for months, and must neither run out of file handles nor keep them all from `gc`. */
const MOST_HELD = 32;

/** Held by the process that runs a job. The system releases it when that process dies, however it dies. */
export interface JobLock extends Disposable {
  /** Deletes the lock's file too. Only for a job that is no longer open. */
  remove(): void;
  /** The same, but this process goes on holding the job against `gc`, though no longer against a resume. */
  keepHolding(): void;
}

/** The jobs that this process has ended, and may yet report on. */
export class HeldJobs implements Disposable {
  readonly #held: { readonly path: string; readonly file: Deno.FsFile }[] = [];

  add(path: string, file: Deno.FsFile): void {
    if (this.#held.push({ path, file }) > MOST_HELD) this.#releaseOldest();
  }

  [Symbol.dispose](): void {
    while (this.#held.length > 0) this.#releaseOldest();
  }

  #releaseOldest(): void {
    const { path, file } = this.#held.shift()!;
    file.close();
    removeFile(path);
  }
}

/**
 * Takes a job's lock, unless a process holds it. Call this, and its methods, only inside a transaction: the write lock
 * keeps a process that only looks from being taken for one that runs the job, and a file from vanishing under its taker.
 */
export function tryLockJob(
  { folder, held }: { folder: DataFolder; held: HeldJobs },
  jobId: string,
): JobLock | undefined {
  const path = folder.lock(jobId);
  folder.make(folder.jobs);
  let file = tryLock(path);
  return file && {
    remove: () => removeFile(path),
    keepHolding() {
      const heldPath = `${folder.jobs}/${jobId}.${crypto.randomUUID()}.held`;
      try {
        Deno.renameSync(path, heldPath);
      } catch (error) {
        throw storeFailure(path, error);
      }
      held.add(heldPath, file!);
      file = undefined;
    },
    [Symbol.dispose]() {
      file?.close();
      file = undefined;
    },
  };
}

/** Whether these files of a job show a process that runs it, or has yet to report on it. Call it inside a transaction. */
export function isInUse(files: readonly ListedFile[]): boolean {
  return files.some(({ path }) => {
    if (!/\.(lock|held)$/.test(path)) return false;
    using file = tryLock(path);
    return !file;
  });
}

function tryLock(path: string): Deno.FsFile | undefined {
  let file: Deno.FsFile | undefined;
  try {
    file = Deno.openSync(path, { create: true, write: true, mode: 0o600 });
    return file.tryLockSync(true) ? file : void file.close();
  } catch (error) {
    file?.close();
    throw storeFailure(path, error);
  }
}
