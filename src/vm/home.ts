import { absolutePath } from "../base/absolute_path.ts";
import { defaultDataDir } from "../base/data_dir.ts";
import { AstuError, systemReason } from "../base/error.ts";

/** Where each thing lives in the data folder's `vm/`. They share a file system, so renames and hard links work. */
export class VmHome {
  readonly path: string;

  constructor(dataDir: string = Deno.env.get("ASTU_DATA_DIR") || defaultDataDir(Deno.env.toObject())) {
    this.path = `${absolutePath(dataDir)}/vm`;
  }

  /** A folder for each image, which holds its saved boots too. */
  get images(): string {
    return `${this.path}/images`;
  }

  /** What ends with the process that made it. */
  get work(): string {
    return `${this.path}/work`;
  }

  /** The machines of `astu vm up`. */
  get machines(): string {
    return `${this.path}/machines`;
  }

  /** The switch between those. */
  get network(): string {
    return `${this.path}/network`;
  }

  /** What machines without `clear` left. */
  get kept(): string {
    return `${this.path}/kept`;
  }

  /** Makes one of these folders, for its owner alone, and gives its path. */
  make(folder: string): string {
    try {
      Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
      return folder;
    } catch (cause) {
      throw diskFailure(cause);
    }
  }
}

/** A failed file call in the data folder, as an error for people. Any other error is given back as it is. */
export function diskFailure(cause: unknown): unknown {
  if (cause instanceof AstuError || !(cause instanceof Error) || !/\(os error \d+\)/.test(cause.message)) return cause;
  return new AstuError("STORE_FAILED", `cannot keep the files of virtual machines: ${systemReason(cause)}`, {
    suggestion: `Check the data folder's space and permissions, or choose another. ${cause.message}`,
    cause,
  });
}

/** Removes a file or a whole folder, if it is there. */
export async function removeAll(path: string): Promise<void> {
  try {
    await Deno.remove(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** The names in a folder, in order. A folder that is not there has none. */
export function namesIn(folder: string): string[] {
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw diskFailure(error);
  }
}
