import { storeFailure } from "./database.ts";

/** Where each thing lives in the data folder. */
export class DataFolder {
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  get database(): string {
    return `${this.path}/astu.db`;
  }

  get logs(): string {
    return `${this.path}/logs`;
  }

  /** The locks of running jobs, and the stdin and secrets of those that can be resumed. */
  get jobs(): string {
    return `${this.path}/jobs`;
  }

  /** A file for each terminal, which names its latest job. */
  get terminals(): string {
    return `${this.path}/terminals`;
  }

  /** Space that is given up when the disk is full. */
  get reserve(): string {
    return `${this.path}/reserve`;
  }

  /** The lines typed at `astu console`. */
  get consoleHistory(): string {
    return `${this.path}/console_history`;
  }

  /** Those of `astu serve`. */
  get hostKeys(): string {
    return `${this.path}/host_keys`;
  }

  log(runId: string): string {
    return `${this.logs}/${runId}.log`;
  }

  lock(jobId: string): string {
    return `${this.jobs}/${jobId}.lock`;
  }

  spool(jobId: string): string {
    return `${this.jobs}/${jobId}.stdin`;
  }

  privateOptions(jobId: string): string {
    return `${this.jobs}/${jobId}.options`;
  }

  /** Makes the folder, or one inside it, for its owner alone. */
  make(folder: string = this.path): void {
    try {
      Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw storeFailure(folder, error);
    }
  }
}

/** Removes a file, if it is there. */
export function removeFile(path: string): void {
  try {
    Deno.removeSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw storeFailure(path, error);
  }
}

/** A file's text, if it is there. */
export function readIfThere(path: string): string | undefined {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw storeFailure(path, error);
  }
}

/** Replaces a file in one step, with one that only its owner can read. */
export function writePrivately(path: string, text: string, { durably = false } = {}): void {
  const part = `${path}.${Deno.pid}.part`;
  try {
    using file = Deno.openSync(part, { create: true, truncate: true, write: true, mode: 0o600 });
    for (let bytes = new TextEncoder().encode(text); bytes.length > 0;) bytes = bytes.subarray(file.writeSync(bytes));
    if (durably) file.syncDataSync();
    Deno.renameSync(part, path);
  } catch (error) {
    removeFile(part);
    throw storeFailure(path, error);
  }
}

export interface ListedFile {
  readonly path: string;
  readonly name: string;
  readonly size: number;
  /** Microseconds since 1970. */
  readonly changedAt: number;
}

/** The files in a folder that may be missing, and that other processes may be changing. */
export function filesIn(folder: string): ListedFile[] {
  const files: ListedFile[] = [];
  const ignoreMissing = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw storeFailure(folder, error);
    }
  };
  ignoreMissing(() => {
    for (const { name } of Deno.readDirSync(folder)) {
      ignoreMissing(() => {
        const { size, mtime, isFile } = Deno.lstatSync(`${folder}/${name}`);
        if (isFile) files.push({ path: `${folder}/${name}`, name, size, changedAt: Number(mtime) * 1000 });
      });
    }
  });
  return files;
}

/** The size of a file, or 0 if it is not there. */
export function fileSize(path: string): number {
  try {
    return Deno.statSync(path).size;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return 0;
    throw storeFailure(path, error);
  }
}
