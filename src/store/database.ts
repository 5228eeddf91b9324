import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import { AstuError, systemReason } from "../base/error.ts";
import { LATEST_VERSION } from "./schema.ts";
import { isOnSharedDisk } from "./shared_disk.ts";

/** How long to wait for another process's commit. */
const BUSY_TIMEOUT_MS = 60_000;
const SQLITE_BUSY = 5;
/** SQLite calls it an I/O error where it cannot grow the index of its log, or meets a quota. */
const OUT_OF_SPACE = /is (almost )?full|no space|quota|I\/O/i;
/** SQLite makes several system calls for each page, so its default of 4 KiB doubles the cost of storing big output. */
const PAGE_BYTES = 16384;

/** The SQLite file of a data folder. Its errors are `AstuError`s. */
export class Database implements Disposable {
  readonly path: string;
  readonly #sqlite: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();
  #syncing = false;
  #logsAhead = false;
  #alone: boolean;
  #file?: Deno.FsFile;

  /** `alone` keeps every other connection out until it is disposed. */
  constructor(path: string, { alone = false } = {}) {
    this.path = path;
    this.#alone = alone;
    try {
      createPrivately(path);
      this.#sqlite = new DatabaseSync(path);
    } catch (error) {
      throw this.#failure(error);
    }
    try {
      this.script(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA locking_mode = ${alone ? "EXCLUSIVE" : "NORMAL"}`);
      // On macOS a plain sync leaves the data in the drive's cache.
      this.script("PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON; PRAGMA secure_delete = FAST");
      this.#chooseJournal();
      this.script(`${this.#usualSync}; PRAGMA journal_size_limit = 33554432`);
    } catch (error) {
      this.#sqlite.close();
      throw error;
    }
  }

  /** How many migrations it has had. Throws if that is more than this astu knows. */
  get version(): number {
    const version = this.get<{ user_version: number }>("PRAGMA user_version")?.user_version ?? 0;
    if (version <= LATEST_VERSION) return version;
    throw new AstuError("CONFIG_INVALID", `${this.path} was written by a newer astu`, {
      suggestion: `It has format ${version}, and this astu reads up to ${LATEST_VERSION}. ` +
        "Upgrade astu, or choose another folder with --data-dir.",
    });
  }

  /** Whether no other connection can be opened, as on a disk that is quite full. */
  get alone(): boolean {
    return this.#alone;
  }

  /** Whether other processes cannot commit until this one has ended its snapshot. */
  get blocksWriters(): boolean {
    return !this.#logsAhead && this.#sqlite.isOpen && this.#sqlite.isTransaction;
  }

  /** The file itself. It stays open to the end, since closing it would release SQLite's locks. */
  get file(): Deno.FsFile {
    return this.#file ??= this.#guard(() => Deno.openSync(this.path, { read: true, write: true }));
  }

  /** Runs statements that take no values. */
  script(sql: string): void {
    this.#guard(() => this.#sqlite.exec(sql));
  }

  /** Runs one statement. Returns the row ID of the latest insert, and how many rows it changed. */
  run(sql: string, ...values: SQLInputValue[]): { id: number; changes: number } {
    const { lastInsertRowid, changes } = this.#guard(() => this.#prepare(sql).run(...values));
    return { id: Number(lastInsertRowid), changes: Number(changes) };
  }

  get<Row>(sql: string, ...values: SQLInputValue[]): Row | undefined {
    return this.#guard(() => this.#prepare(sql).get(...values)) as Row | undefined;
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#guard(() => this.#prepare(sql).all(...values)) as Row[];
  }

  /** `SELECT columns FROM from`, as an array for each column. For many rows that is far quicker than an object each. */
  columns<Row extends unknown[]>(
    columns: readonly string[],
    from: string,
    ...values: SQLInputValue[]
  ): { [Column in keyof Row]: Row[Column][] } {
    const arrays = columns.map((column, index) => `json_group_array(${column}) AS c${index}`);
    const row = this.get<Record<string, string>>(`SELECT ${arrays.join()} FROM ${from}`, ...values)!;
    return Object.values(row).map((json) => JSON.parse(json)) as { [Column in keyof Row]: Row[Column][] };
  }

  /** Runs `work` under the write lock, all or nothing. It survives a crash of astu. */
  transaction<T>(work: () => T): T {
    this.run("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.run("COMMIT");
      return result;
    } catch (error) {
      if (this.#sqlite.isTransaction) this.run("ROLLBACK");
      throw error;
    }
  }

  /** A transaction that survives a power cut too, with all those before it. */
  durableTransaction<T>(work: () => T): T {
    this.script("PRAGMA synchronous = FULL");
    try {
      return this.transaction(work);
    } finally {
      this.script(this.#usualSync);
    }
  }

  /**
   * Runs transactions that need no free space, as their journal is in memory. A crash within a commit can then damage
   * the database, so this is for a disk that is too full for anything else.
   */
  withoutSpace<T>(work: () => T): T {
    this.#whenFree("PRAGMA journal_mode = MEMORY", 1000);
    this.#alone = true;
    this.script("PRAGMA locking_mode = EXCLUSIVE");
    try {
      return work();
    } finally {
      // The log is opened by the next read, and a checkpoint before that fails.
      this.script(`${this.#journal}; SELECT count(*) FROM sqlite_schema`);
    }
  }

  /**
   * Has another thread start to put the write-ahead log on disk, so that the next checkpoint waits less for that. The
   * checkpoint still syncs it, and reports any failure. SQLite keeps no lock on this file that closing it could release.
   */
  syncLogAhead(): void {
    if (this.#syncing || !this.#logsAhead) return;
    try {
      const log = Deno.openSync(`${this.path}-wal`, { write: true });
      this.#syncing = true;
      log.syncData().catch(() => {}).finally(() => {
        log.close();
        this.#syncing = false;
      });
    } catch {
      // Out of file handles, most likely, which costs only time.
    }
  }

  /** Gives the write-ahead log's space back, unless another process is using it. */
  shrinkLog(): void {
    this.script(`PRAGMA busy_timeout = 100; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
  }

  /** Whether neither a reader nor a power cut can any longer bring back what has been deleted. It does not wait. */
  forgetPast(): boolean {
    const { busy, log, checkpointed } = this.get<Record<string, number>>("PRAGMA wal_checkpoint(PASSIVE)")!;
    return busy === 0 && log === checkpointed;
  }

  /** Until it is disposed, every query sees the data as it is now, though a job goes on writing. */
  snapshot(): Disposable {
    this.run("BEGIN");
    return { [Symbol.dispose]: () => this.#sqlite.isTransaction && this.run("COMMIT") };
  }

  [Symbol.dispose](): void {
    this.#sqlite.close();
    this.#file?.close();
  }

  #prepare(sql: string): StatementSync {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, statement = this.#sqlite.prepare(sql));
    return statement;
  }

  /** A database that has once been on a shared disk keeps its rollback journal: to its server, that disk is local. */
  #chooseJournal(): void {
    const isNew = this.version === 0;
    const mode = this.get<{ journal_mode: string }>("PRAGMA journal_mode")!.journal_mode;
    this.#logsAhead = (isNew || mode === "wal") && !isOnSharedDisk(this.path);
    if (isNew) this.#whenFree(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL`);
    if (this.#logsAhead !== (mode === "wal")) this.#whenFree(this.#journal);
  }

  get #journal(): string {
    return `PRAGMA journal_mode = ${this.#logsAhead ? "WAL" : "DELETE"}`;
  }

  /** A rollback journal that is not synced at each commit can damage the database in a power cut. */
  get #usualSync(): string {
    return `PRAGMA synchronous = ${this.#logsAhead ? "NORMAL" : "FULL"}`;
  }

  /** Changing the journal mode does not wait for a lock, so processes that make one folder together must retry. */
  #whenFree(sql: string, patience = BUSY_TIMEOUT_MS): void {
    const deadline = Date.now() + patience;
    while (true) {
      try {
        return this.#sqlite.exec(sql);
      } catch (error) {
        // The low byte, for a log that another process has just begun or recovered has a code of its own.
        if ((((error as { errcode?: number }).errcode ?? 0) & 0xff) !== SQLITE_BUSY || Date.now() > deadline) {
          throw this.#failure(error);
        }
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      }
    }
  }

  #guard<T>(call: () => T): T {
    try {
      return call();
    } catch (error) {
      throw this.#failure(error);
    }
  }

  #failure(cause: unknown): AstuError {
    return cause instanceof AstuError ? cause : storeFailure(this.path, cause);
  }
}

/**
 * SQLite would make the file readable by all, and gives its journal the same mode. One that exists is not opened, since
 * closing it would release the locks of this process's other connections.
 */
function createPrivately(path: string): void {
  try {
    Deno.openSync(path, { createNew: true, write: true, mode: 0o600 }).close();
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

/** The error for a file in the data folder that cannot be read or written. */
export function storeFailure(path: string, cause: unknown): AstuError {
  const reason = systemReason(cause);
  const suggestion = OUT_OF_SPACE.test(reason)
    ? "Free some space on that disk, or choose another --data-dir. 'astu gc' deletes old jobs."
    : /not a database|malformed/.test(reason)
    ? "Move that file aside to start a new one, or choose another folder with --data-dir."
    : /locked/.test(reason)
    ? "Another program has been writing to it for a minute. Try again when it has finished."
    : "Check its owner and mode, or choose another folder with --data-dir.";
  const code = cause instanceof Deno.errors.NotCapable ? "PERMISSION_DENIED" : "STORE_FAILED";
  return new AstuError(code, `cannot use ${path}: ${reason}`, { suggestion, cause });
}

export function isOutOfSpace(error: unknown): boolean {
  return error instanceof AstuError && error.code === "STORE_FAILED" && OUT_OF_SPACE.test(systemReason(error.cause));
}
