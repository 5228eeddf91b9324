import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { paint, type Screen, type Style } from "../terminal/screen.ts";
import { expandTabs, textWidth, wrap } from "../terminal/width.ts";
import { type LongText, type Text, wholeText } from "./long_text.ts";

export interface Table {
  readonly title?: string;
  readonly header: readonly string[];
  /** Cells are anyone's text: the table escapes them. */
  readonly rows: Iterable<readonly Text[]>;
  readonly footer?: string;
  readonly styleOf?: (cell: string, column: number) => Style | undefined;
}

/** A cell as the lines that it takes. Piped, a long one is left unread until it is written. */
type Cell = readonly string[] | LongText;
type Row = readonly Cell[];

/** Columns are measured on this much of a table, so that a huge one streams. */
const MEASURED_CHARACTERS = 4 << 20;
/** Piped, one long value must not pad every other row to its length. */
const WIDEST_PADDED = 120;
const NARROWEST = 5;

/** Piped, a row is one line. At a terminal, values keep their lines and fit its width. */
export function* tableText(table: Table, screen: Screen): Iterable<string> {
  if (table.title) yield `${paint(screen, "bold", table.title)}\n`;
  const split = screen.terminal ? terminalCell : pipedCell;
  const source = table.rows[Symbol.iterator]();
  const measured: Row[] = [];
  const widths = table.header.map((name) => name.length);
  for (let size = 0; size < MEASURED_CHARACTERS;) {
    const { done, value } = source.next();
    if (done) break;
    const row = value.map(split);
    measured.push(row);
    for (let column = 0; column < row.length; column++) {
      const cell = row[column];
      if ("pieces" in cell) widths[column] = Math.max(widths[column], WIDEST_PADDED);
      else {
        for (const line of cell) {
          widths[column] = Math.max(widths[column], textWidth(line));
          size += line.length + 1;
        }
      }
    }
  }
  if (measured.length === 0) return yield "(no rows)\n";

  const fitted = screen.terminal ? fit(widths, screen.columns) : widths.map((width) => Math.min(width, WIDEST_PADDED));
  const bar = paint(screen, "dim", "|");
  const draw = (row: readonly (readonly string[])[], styleOf = table.styleOf): string => {
    const cells = screen.terminal
      ? row.map((lines, column) => lines.flatMap((line) => wrap(line, fitted[column])))
      : row;
    let text = "";
    for (let line = 0; cells.some((lines) => line < lines.length); line++) {
      for (let column = 0; column < cells.length; column++) {
        const cell = cells[column][line] ?? "";
        const shown = screen.color ? paint(screen, styleOf?.(row[column][0], column), cell) : cell;
        text += `${bar} ${shown}${" ".repeat(Math.max(fitted[column] - textWidth(cell), 0))} `;
      }
      text += `${bar}\n`;
    }
    return text;
  };
  function* streamed(row: Row): Iterable<string> {
    for (const [column, cell] of row.entries()) {
      yield `${bar} `;
      let width = 0;
      for (const piece of "pieces" in cell ? Iterator.from(cell.pieces()).map(pipedText) : cell) {
        if (width < fitted[column]) width += textWidth(piece);
        yield piece;
      }
      yield " ".repeat(Math.max(fitted[column] - width, 0) + 1);
    }
    yield `${bar}\n`;
  }
  const rowText = (row: Row): Iterable<string> =>
    row.every((cell) => Array.isArray(cell)) ? [draw(row)] : streamed(row);
  yield draw(table.header.map(screen.terminal ? terminalCell : (name) => [pipedText(name)]), () => "bold");
  yield `${paint(screen, "dim", `|${fitted.map((width) => "-".repeat(width + 2)).join("|")}|`)}\n`;
  for (const row of measured) yield* rowText(row);
  for (let next = source.next(); !next.done; next = source.next()) yield* rowText(next.value.map(split));
  if (table.footer) yield `${table.footer}\n`;
}

/** Tables, with an empty line between them. */
export function* tablesText(tables: Iterable<Table>, screen: Screen): Iterable<string> {
  let gap = "";
  for (const table of tables) {
    yield gap;
    yield* tableText(table, screen);
    gap = "\n";
  }
}

function pipedCell(cell: Text): Cell {
  return typeof cell === "string" ? [pipedText(cell)] : cell;
}

function pipedText(text: string): string {
  return /^[ -{}~]*$/.test(text) ? text : escapeLine(text).replaceAll("|", "\\|");
}

function terminalCell(cell: Text): string[] {
  return escapeLines(wholeText(cell)).split("\n").map(expandTabs);
}

/** Narrows the widest columns until the table fits. */
function fit(widths: readonly number[], columns: number): number[] {
  const room = columns - 3 * widths.length - 1;
  const capped = (cap: number): number[] => widths.map((width) => Math.min(width, cap));
  let cap = Math.max(room, NARROWEST);
  while (cap > NARROWEST && capped(cap).reduce((sum, width) => sum + width) > room) cap--;
  return capped(cap);
}
