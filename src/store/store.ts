import type { DataFolder } from "./data_folder.ts";
import { Database, isOutOfSpace } from "./database.ts";
import { HeldJobs } from "./job_lock.ts";
import { migrate } from "./migrate.ts";
import { borrowFromReserve } from "./space/room.ts";

/** An open data folder. Only this folder's modules query `database`. */
export interface Store extends Disposable {
  readonly folder: DataFolder;
  readonly database: Database;
  readonly terminal?: CallerTerminal;
  readonly held: HeldJobs;
}

/** Opens the data folder, making it and migrating its schema if needed. */
export function openStore(folder: DataFolder, terminal?: CallerTerminal): Store {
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

/** The terminal that a command was typed at. Others, and cron, share the data folder with it. */
export interface CallerTerminal {
  /** A file's name, the same for each command typed there. Nothing where there is no terminal. */
  id(): string | undefined;
  /** Is told where `last` is not the newest job, with the IDs of both. */
  passedOver(own: string, newer: string): void;
}
