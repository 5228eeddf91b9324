import { dirname } from "node:path";
import { filesIn, fileSize, removeFile } from "../data_folder.ts";
import { type Database, storeFailure } from "../database.ts";
import { checkRoom } from "../space/room.ts";

/** Where a chunk's data is, if its row does not hold it. */
export interface ChunkPlace {
  readonly file: string;
  readonly at: number;
  readonly size: number;
}

const folderOf = (database: Database): string => `${dirname(database.path)}/outputs`;
const storeId = (database: Database): string => database.get<{ id: string }>("SELECT id FROM store")!.id;

/** The file that takes the bulk of one big output. No row may refer to bytes in it until `sync` has returned. */
export class OutputFile {
  /** `STORE.JOB.RANDOM`, so that a database never takes the files of one that was moved aside for its own. */
  readonly name: string;
  readonly #database: Database;
  readonly #path: string;
  /** Open from a write until its sync, so that a failure of the disk between them is reported. */
  #file?: Deno.FsFile;
  #size = 0;
  #isListed = false;
  #isSyncingAhead = false;

  constructor(database: Database, job: number) {
    this.#database = database;
    this.name = `${storeId(database)}.${job}.${crypto.randomUUID()}`;
    this.#path = `${folderOf(database)}/${this.name}`;
  }

  append(data: Uint8Array): ChunkPlace {
    checkRoom(this.#database.path, data.length);
    const at = this.#size;
    try {
      if (at === 0) Deno.mkdirSync(dirname(this.#path), { recursive: true, mode: 0o700 });
      this.#file ??= Deno.openSync(this.#path, { createNew: at === 0, append: true, mode: 0o600 });
      for (let rest = data; rest.length > 0;) rest = rest.subarray(this.#file.writeSync(rest));
    } catch (error) {
      throw storeFailure(this.#path, error);
    }
    this.#size += data.length;
    this.#syncAhead();
    return { file: this.name, at, size: data.length };
  }

  /** Makes all that was appended outlast a power cut. */
  sync(): void {
    using file = this.#file;
    this.#file = undefined;
    try {
      file?.syncDataSync();
      if (!file || this.#isListed) return;
      for (const path of [dirname(this.#path), dirname(this.#database.path)]) {
        using folder = Deno.openSync(path);
        folder.syncSync();
      }
      this.#isListed = true;
    } catch (error) {
      throw storeFailure(this.#path, error);
    }
  }

  close(): void {
    this.#file?.close();
    this.#file = undefined;
  }

  /** Another thread puts it on disk meanwhile, so that `sync` has little to wait for. That one reports any failure. */
  #syncAhead(): void {
    if (this.#isSyncingAhead) return;
    this.#isSyncingAhead = true;
    Deno.open(this.#path, { write: true }).then(async (opened) => {
      using file = opened;
      await file.syncData();
    }).catch(() => {}).finally(() => this.#isSyncingAhead = false);
  }
}

/** Nothing, where the file is gone or too short. */
export function readPlace(database: Database, { file: name, at, size }: ChunkPlace): Uint8Array | undefined {
  const path = `${folderOf(database)}/${name}`;
  try {
    using file = Deno.openSync(path);
    file.seekSync(at, Deno.SeekMode.Start);
    const data = new Uint8Array(size);
    for (let filled = 0; filled < size;) {
      const count = file.readSync(data.subarray(filled));
      if (count === null) return undefined;
      filled += count;
    }
    return data;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw storeFailure(path, error);
  }
}

/** Whether a body's file is gone or too short, as where the database alone was restored. */
export function lacksFile(database: Database, body: number): boolean {
  const { file, size } = database.get<{ file: string | null; size: number }>(
    "SELECT file, max(at + size) AS size FROM chunk WHERE body = ? AND file NOTNULL",
    body,
  )!;
  return file !== null && fileSize(`${folderOf(database)}/${file}`) < size;
}

/**
 * Removes the files that no row refers to, of the jobs that `isWritten` says are done with them. They stay while a
 * reader that began earlier may need them.
 */
export function removeUnusedFiles(
  database: Database,
  isWritten: (job: number) => boolean,
  names: Iterable<string> = filesIn(folderOf(database)).map(({ name }) => name),
): { bytes: number; lingers: boolean } {
  const own = storeId(database);
  const unused = [...names].filter((name) => {
    const [, store, job] = /^(\w+)\.(\d+)\.[\da-f-]{36}$/.exec(name) ?? [];
    return store === own && isWritten(Number(job)) && !database.get("SELECT 1 FROM chunk WHERE file = ?", name);
  });
  if (unused.length === 0) return { bytes: 0, lingers: false };
  if (!database.forgetPast()) return { bytes: 0, lingers: true };
  const paths = unused.map((name) => `${folderOf(database)}/${name}`);
  const bytes = paths.reduce((sum, path) => sum + fileSize(path), 0);
  paths.forEach(removeFile);
  return { bytes, lingers: false };
}
