import { CsvError, parse } from "csv-parse/sync";
import { AstuError } from "../../base/error.ts";
import type { Expression } from "../../targets/expression.ts";
import { invalidTarget, passwordRefusal } from "../../targets/invalid_target.ts";
import { loginOf, parsePort, parseUser } from "../../targets/login.ts";
import { holdsPassword } from "../../targets/parse_term.ts";
import { isSshHost, type Login } from "../../targets/target.ts";
import { firstTarget } from "../../targets/term.ts";
import { atOrigin } from "../origin.ts";
import { columnName, type Header } from "./header.ts";
import { parseListLine, refuseHeadings, withoutComment } from "./list_line.ts";
import type { TargetSink } from "./target_sink.ts";

/** Reads the rows below a header, which was on line `headerLine`. */
export function readTable(rows: string, header: Header, headerLine: number, sink: TargetSink): void {
  let line = headerLine;
  try {
    for (const column of [...header.hosts.slice(0, 1), header.user, header.port]) {
      if (column !== undefined && header.names.lastIndexOf(header.names[column]) !== column) {
        throw invalidTarget(header.names[column], "heads two columns", "Rename the one that astu should not read.");
      }
    }
    line++;
    // A comment line is emptied rather than removed, to keep the numbers of the lines after it.
    parse(rows.replace(/^[^\S\n\t]*#.*/gm, ""), {
      delimiter: header.delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: true,
      on_record(cells: string[], { lines }) {
        const vars = (name: string) => cellUnder(name, cells, header);
        for (const expression of readRow(cells, header, sink.login)) sink.add(expression, line, vars);
        line = headerLine + lines + 1;
        return null;
      },
    });
  } catch (error) {
    // The library's own message quotes the cell, which may hold a password.
    const fault = error instanceof CsvError ? rowFault("a quote is not closed", "Close it, or remove it.") : error;
    throw atOrigin(fault, { source: sink.source, line });
  }
}

/** An empty cell is no value. Only the last column's `#` starts a comment. */
function cellUnder(name: string, row: readonly string[], header: Header): string | undefined {
  const column = header.names.indexOf(columnName(name));
  if (header.names.lastIndexOf(columnName(name)) !== column) {
    throw invalidTarget(name, "heads two columns", "Rename the one that astu should not read.");
  }
  const cell = uncommented(row, header)[column];
  return (cell !== undefined && column < header.names.length - 1 ? row[column].trim() : cell) || undefined;
}

function readRow(row: string[], header: Header, defaults: Login): Expression[] {
  const cells = uncommented(row, header);
  if (cells.every((cell) => cell === "")) return [];
  // Tables that were joined end to end repeat their header.
  if (header.names.every((name, column) => name === columnName(cells[column] ?? ""))) return [];
  if (cells.slice(header.names.length).some(Boolean)) {
    throw rowFault("the row has more cells than the header", "Put quotes around a cell that holds the separator.");
  }
  const host = header.hosts.map((column) => cells[column]).find(Boolean);
  if (!host) throw rowFault(`the row has no ${header.names[header.hosts[0]]}`, "Fill it in, or put # before the row.");
  const [user, port] = [header.user, header.port].map((column) => column === undefined ? "" : cells[column]);
  // A spreadsheet writes 22.0 in a column that has an empty cell.
  const own = loginOf(user ? parseUser(user) : undefined, port ? parsePort(port.replace(/[.,]0+$/, "")) : undefined);
  const expressions = parseCell(host, cells, { ...defaults, ...own });
  if (expressions.length > 1 && !/[,\n]/.test(host) && !holdsPassword(host)) {
    throw invalidTarget(host, "is not one target", "Put commas between the targets of a cell, or # before a note.");
  }
  refuseHeadings(host, expressions, false);
  for (const expression of expressions) refuseConflict(expression, own);
  return expressions;
}

function parseCell(host: string, cells: readonly string[], login: Login): Expression[] {
  try {
    return parseListLine(host, login);
  } catch (error) {
    // A password with the separator in it has been cut in two, and the error would quote the first half.
    if (!host.includes(":") || !holdsPassword(cells.slice(cells.indexOf(host)).join())) throw error;
    throw passwordRefusal("the target is malformed, and is not shown as it may hold a password");
  }
}

/** A `#` in a column that astu does not read, as in `rack #3`, must not hide the port that follows it. */
function uncommented(row: readonly string[], header: Header): string[] {
  const cells: string[] = [];
  for (const [column, cell] of row.entries()) {
    const text = withoutComment(cell);
    cells.push(text.trim());
    const isRead = header.hosts.includes(column) || column === header.user || column === header.port;
    if (text !== cell && (isRead || column >= header.names.length - 1)) break;
  }
  return cells;
}

function refuseConflict(expression: Expression, own: Login): void {
  if (expression.kind === "local" || expression.kind === "file" || expression.kind === "job") return;
  if (expression.kind === "operation") return;
  // An inventory, a kubeconfig or astu itself gives these their user and port, so a column for either could only be ignored.
  const target = firstTarget(expression);
  const login: Login = isSshHost(target) || target.kind === "cidr" ? target : {};
  for (const part of ["user", "port"] as const) {
    if (own[part] !== undefined && own[part] !== login[part]) {
      throw rowFault(`the target's ${part} differs from the ${part} column`, "Give it in one place only.");
    }
  }
}

function rowFault(message: string, suggestion: string): AstuError {
  return new AstuError("TARGET_INVALID", message, { suggestion });
}
