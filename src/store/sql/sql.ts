import { AstuError } from "../../base/error.ts";
import { closeAbandonedJobs } from "../writing/close_job.ts";
import { latestJob } from "../queries/latest_job.ts";
import type { Job } from "../records.ts";
import { SqlConnection } from "./connection.ts";
import { queryFailure } from "./errors.ts";
import { soleQuery } from "./statement.ts";
import type { Store } from "../store.ts";

/** An INTEGER is a `bigint`, and a REAL a `number`. */
export type SqlValue = null | bigint | number | string | Uint8Array;
export type SqlRow = readonly SqlValue[];

/** An answer of about this size is held whole, so that a query with a short answer never runs twice. */
const HELD_BYTES = 4 << 20;

/** A person's query of the public views, ready to run. Its errors are `AstuError`s. */
export class SqlQuery implements Disposable {
  /** As SQLite names them, so two may be the same. */
  readonly columns: readonly string[];
  /** The IDs of the jobs in the views that are still running. */
  readonly running: readonly string[];
  readonly #query: string;
  readonly #path: string;
  readonly #connection: SqlConnection;

  constructor(store: Store, text: string, only?: Job) {
    this.#query = soleQuery(text);
    this.#path = store.database.path;
    this.running = closeAbandonedJobs(store).filter((id) => !only || id === only.id);
    const latest = latestJob(store, { silently: !/\blatest\b/i.test(this.#query) });
    this.#connection = new SqlConnection(store, latest?.key, only);
    try {
      this.columns = this.#connection.prepare(this.#query).columns().map(({ name }) => name);
    } catch (error) {
      this.#connection[Symbol.dispose]();
      throw queryFailure(error, this.#query, this.#path);
    }
  }

  /** The rows, as SQLite finds them. It may fail after some have come. */
  *rows(): Iterable<SqlRow> {
    try {
      // Deno's iterator takes an error for the end of the rows, so a last row of our own marks the true end.
      const end = `SELECT 0${", NULL".repeat(this.columns.length)}`;
      const statement = this.#connection.prepare(`SELECT 1, * FROM (${this.#query}) UNION ALL ${end}`);
      statement.setReadBigInts(true);
      statement.setReturnArrays(true);
      for (const [more, ...row] of statement.iterate() as Iterable<unknown> as Iterable<SqlRow>) {
        if (!more) return;
        yield row;
      }
    } catch (error) {
      throw queryFailure(error, this.#query, this.#path);
    }
    this.#rehearse();
    throw new AstuError("USAGE", "the query failed part-way, but not when it was run again for the reason", {
      suggestion: "Check what it does with random() or the time, and that the disk has room for sorting.",
    });
  }

  /** The same rows, but none comes until the query is known to succeed. */
  *provenRows(): Iterable<SqlRow> {
    const held: SqlRow[] = [];
    let size = 0;
    for (const row of this.rows()) {
      if (size > HELD_BYTES) {
        yield row;
        continue;
      }
      held.push(row);
      for (const value of row) {
        size += 16 + (typeof value === "string" || value instanceof Uint8Array ? value.length : 0);
      }
      if (size <= HELD_BYTES) continue;
      this.#rehearse();
      yield* held.splice(0);
    }
    yield* held;
  }

  [Symbol.dispose](): void {
    this.#connection[Symbol.dispose]();
  }

  /** Works out every value and keeps none, in one step, whose error Deno does report. */
  #rehearse(): void {
    const names = this.columns.map((_, at) => `c${at}`);
    const totals = names.map((name) => `total(length(${name}))`);
    try {
      this.#connection.prepare(`WITH astu_rows (${names}) AS (${this.#query}) SELECT ${totals} FROM astu_rows`).get();
    } catch (error) {
      throw queryFailure(error, this.#query, this.#path);
    }
  }
}
