import { constants, DatabaseSync, type StatementSync } from "node:sqlite";
import { BodyReader } from "../output/body_reader.ts";
import { storeFailure } from "../database.ts";
import type { Job } from "../records.ts";
import { privateTable } from "./errors.ts";
import { addFunctions } from "./functions.ts";
import { createViews, SQL_VIEWS } from "./views.ts";
import type { Store } from "../store.ts";

const { SQLITE_OK, SQLITE_DENY, SQLITE_READ, SQLITE_SELECT, SQLITE_RECURSIVE, SQLITE_FUNCTION, SQLITE_PRAGMA } =
  constants;
const UNSAFE_FUNCTIONS = ["load_extension", "fts3_tokenizer"];

/** A second connection for a person's own SQL. It has the views, sees the store at one moment, and can only read. */
export class SqlConnection implements Disposable {
  readonly #sqlite: DatabaseSync;
  readonly #resources: DisposableStack;
  readonly #privateTables: ReadonlySet<unknown>;
  readonly #readByViews = new Set<string>();
  #trespass?: string;

  /** `latest` is the key of the job that `last` means. */
  constructor({ database }: Store, latest: number | undefined, only?: Job) {
    if (database.alone) throw storeFailure(database.path, new Error("the disk is full"));
    using resources = new DisposableStack();
    try {
      this.#sqlite = resources.adopt(new DatabaseSync(database.path, { readOnly: true }), (sqlite) => sqlite.close());
      addFunctions(this.#sqlite, new BodyReader(database));
      this.#sqlite.exec(`PRAGMA busy_timeout = 60000; ${createViews(latest, only)} PRAGMA query_only = ON; BEGIN`);
      const tables = this.#sqlite.prepare("SELECT name FROM main.sqlite_schema WHERE type = 'table'").all();
      this.#privateTables = new Set(tables.map(({ name }) => name));
    } catch (error) {
      throw storeFailure(database.path, error);
    }
    // Bodies come through the store's own connection. Its moment, which its first read fixes, is the later of the two,
    // so that it has the body of every task that this one sees.
    resources.use(database.snapshot());
    database.get("SELECT 1 FROM body LIMIT 1");
    this.#sqlite.setAuthorizer((action, first, second, _schema, view) =>
      this.#allows(action, first ?? "", second ?? "", view ?? "") ? SQLITE_OK : SQLITE_DENY
    );
    this.#resources = resources.move();
  }

  prepare(query: string): StatementSync {
    try {
      return this.#sqlite.prepare(query);
    } catch (error) {
      throw this.#trespass ? privateTable(this.#trespass) : error;
    }
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }

  /** Read-only mode alone would let a statement attach a file, or vacuum into one. */
  #allows(action: number, first: string, second: string, view: string): boolean {
    if (action === SQLITE_READ) return this.#mayRead(first, second, view);
    if (action === SQLITE_FUNCTION) return !UNSAFE_FUNCTIONS.includes(second);
    if (action === SQLITE_PRAGMA) return first === "table_info";
    return action === SQLITE_SELECT || action === SQLITE_RECURSIVE;
  }

  /** `task` is one letter from `tasks`, and would answer with every job's rows and the IDs of bodies as output. */
  #mayRead(table: string, column: string, view: string): boolean {
    if (!this.#privateTables.has(table)) return true;
    if (Object.hasOwn(SQL_VIEWS, view.toLowerCase())) this.#readByViews.add(table);
    // Where a view's table is only counted, SQLite names neither a column nor the view.
    else if (column !== "" || !this.#readByViews.has(table)) this.#trespass = table;
    return this.#trespass === undefined;
  }
}
