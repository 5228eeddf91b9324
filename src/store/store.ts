import type { DataFolder } from "./data_folder.ts";
import { Database } from "./database.ts";

/** An open data folder. Only this folder's modules use `database`. */
export interface Store extends Disposable {
  readonly folder: DataFolder;
  readonly database: Database;
}

/** Opens the data folder, making it and migrating its schema if needed. */
export function openStore(folder: DataFolder): Store {
  folder.make();
  const database = new Database(folder.database);
  return { folder, database, [Symbol.dispose]: () => database[Symbol.dispose]() };
}

/** Until it is disposed, every query sees the store as it is now, so that the parts of one answer add up. */
export function snapshot(store: Store): Disposable {
  return store.database.snapshot();
}
