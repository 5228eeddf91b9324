import type { DataFolder } from "./data_folder.ts";
import { Database, isOutOfSpace } from "./database.ts";
import { HeldJobs } from "./job_lock.ts";
import type { Terminal } from "./latest_job.ts";
import { migrate } from "./migrate.ts";
import { borrowFromReserve } from "./room.ts";

/** An open data folder. Only this folder's modules query `database`. */
export interface Store extends Disposable {
  readonly folder: DataFolder;
  readonly database: Database;
  readonly terminal?: Terminal;
  readonly held: HeldJobs;
}

/** Opens the data folder, making it and migrating its schema if needed. */
export function openStore(folder: DataFolder, terminal?: Terminal): Store {
  folder.make();
  using opened = new DisposableStack();
  const database = opened.use(openDatabase(folder));
  migrate(database, folder);
  const held = opened.use(new HeldJobs());
  const resources = opened.move();
  return { folder, database, terminal, held, [Symbol.dispose]: () => resources.dispose() };
}

/** Even to be read, a database needs room for the index of its log, unless one process has it alone. */
function openDatabase(folder: DataFolder): Database {
  const unlessFull = (): Database | undefined => {
    try {
      return new Database(folder.database);
    } catch (error) {
      if (!isOutOfSpace(error)) throw error;
    }
  };
  return unlessFull() ?? (borrowFromReserve(folder) ? unlessFull() : undefined) ??
    new Database(folder.database, { alone: true });
}

/** Until it is disposed, every query sees the store as it is now, so that the parts of one answer add up. */
export function snapshot(store: Store): Disposable {
  return store.database.snapshot();
}
