import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import { storeFailure } from "../database.ts";
import { SQL_VIEWS } from "./views.ts";

/** SQLite's codes for a fault of the query, not of the file: ERROR, TOOBIG, MISMATCH, AUTH and RANGE. */
const MISTAKES = [1, 18, 20, 23, 25];
const SQLITE_NOMEM = 7;
const VIEWS = Object.keys(SQL_VIEWS);
const LIST_VIEWS = `The views are ${VIEWS.join(", ")}.`;

export function onlyReads(cause?: unknown): AstuError {
  return new AstuError("USAGE", "astu sql only reads, so this is not allowed", {
    suggestion: "Write one SELECT. 'astu sql --help' lists the views, and 'astu gc' deletes old jobs.",
    cause,
  });
}

export function privateTable(table: string): AstuError {
  return new AstuError("USAGE", `the table ${table} is private`, { suggestion: nearestView(table) });
}

/** What SQLite threw for `query` on the database at `path`, with the next step. */
export function queryFailure(cause: unknown, query: string, path: string): AstuError {
  if (cause instanceof AstuError) return cause;
  const { message, errcode = 1 } = cause as Error & { errcode?: number };
  if (errcode === SQLITE_NOMEM) {
    const suggestion = "Ask for fewer or shorter values.";
    return new AstuError("LIMIT_EXCEEDED", "the query ran out of memory", { suggestion, cause });
  }
  if (!MISTAKES.includes(errcode & 0xff)) return storeFailure(path, cause);
  if (/^(not authorized|authorization denied|cannot modify)/.test(message)) return onlyReads(cause);
  const [, kind, name] = /^no such (table|column): (?:\w+\.)?"?([^"]*)/.exec(message) ?? [];
  const suggestion = kind === "table"
    ? nearestView(name)
    : kind === "column"
    ? nearestColumn(name, query)
    : "The language is SQLite's. 'astu sql --help' lists the views, with examples.";
  return new AstuError("USAGE", `the query failed: ${message}`, { suggestion, cause });
}

function nearestView(name: string): string {
  const guess = nearest(name, VIEWS);
  return guess ? `Did you mean ${guess}? ${LIST_VIEWS}` : LIST_VIEWS;
}

function nearestColumn(name: string, query: string): string {
  const columnsOf = (view: string): string[] => Object.keys(SQL_VIEWS[view].columns);
  const named = VIEWS.filter((view) => new RegExp(`\\b${view}\\b`, "i").test(query));
  const holders = VIEWS.filter((view) => columnsOf(view).includes(name.toLowerCase()));
  const guess = nearest(name, (named.length > 0 ? named : VIEWS).flatMap(columnsOf));
  const advice = holders.length > 0
    ? `${name} is a column of ${holders.join(", ")}.`
    : guess
    ? `Did you mean ${guess}?`
    : "If it is meant as text, put it in single quotes.";
  return [advice, ...named.map((view) => `${view} has ${columnsOf(view).join(", ")}.`)].join("\n");
}
