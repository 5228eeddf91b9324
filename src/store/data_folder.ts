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

  /** The locks of running jobs, and the stdin of those that can be resumed. */
  get jobs(): string {
    return `${this.path}/jobs`;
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
