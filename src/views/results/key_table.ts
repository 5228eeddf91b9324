import type { KeyRow, KeyTable } from "../../store/queries/key_table.ts";
import { foldTargets } from "../../targets/fold.ts";
import { targetLabel } from "../../targets/format.ts";
import { type Table, tablesText } from "../formats/table.ts";
import { lazily, type View } from "../formats/view.ts";
import { escapeLine } from "../terminal/escape.ts";
import { textWidth } from "../terminal/width.ts";

/** A key that is spelled as one of astu's own columns gets `key.` before it, and so does one that has that already. */
const TAKEN = /^(?:key\.)*(?:host|param|status|note)$/;
/** A longer value wraps, and does not push the next column into another table. */
const WIDEST = 40;

interface Column {
  readonly name: string;
  cell(row: KeyRow): string;
}

/** A row for each task and a column for each key. */
export function keyTableView({ job, keys, rows, textOf }: KeyTable): View {
  const nameOf = (key: string): string => TAKEN.test(key) ? `key.${key}` : key;
  const who: Column[] = [
    { name: "host", cell: ({ target }) => targetLabel(target) },
    ...job.hasParams ? [{ name: "param", cell: ({ param }: KeyRow) => param ?? "" }] : [],
  ];
  const keyed = keys.map((key): Column => ({
    name: nameOf(key),
    cell: ({ values }) => values.has(key) ? textOf(values.get(key)) : "",
  }));
  const noted = rows.filter(({ note }) => note !== null);
  const own = (row: KeyRow) => ({
    ...Object.fromEntries(who.map(({ name, cell }) => [name, cell(row)])),
    status: row.status,
  });
  const flat = (value: unknown): unknown => typeof value === "object" && value !== null ? textOf(value) : value;
  return {
    text(screen) {
      if (!screen.terminal || rows.length === 0) {
        const notes = noted.length > 0 ? [{ name: "note", cell: ({ note }: KeyRow) => note ?? "" }] : [];
        return tablesText([tableOf([...who, ...keyed, ...notes], rows)], screen);
      }
      const filled = rows.filter(({ values, note }) => values.size > 0 || note === null);
      const tables = sideBySide(who, keyed, filled, screen.columns).map((some) => tableOf([...who, ...some], filled));
      return tablesText([...tables, ...noted.length > 0 ? [notesTable(noted)] : []], screen);
    },
    data: () => ({
      job_id: job.id,
      keys,
      rows: lazily(
        rows,
        (row) => ({ task_id: row.id, ...own(row), values: Object.fromEntries(row.values), note: row.note }),
      ),
    }),
    rows: () => ({
      columns: [...who.map(({ name }) => name), "status", ...keys.map(nameOf), "note"],
      records: lazily(rows, (row) => ({
        ...own(row),
        ...Object.fromEntries(keys.map((key) => [nameOf(key), flat(row.values.get(key) ?? null)])),
        note: row.note,
      })),
    }),
  };
}

function tableOf(columns: readonly Column[], rows: readonly KeyRow[]): Table {
  return {
    header: columns.map(({ name }) => name),
    rows: lazily(rows, (row) => columns.map(({ cell }) => cell(row))),
    styleOf: (_, column) => column === 0 ? "cyan" : undefined,
  };
}

/** The keys' columns, in as many sets as it takes for each to fit beside the hosts. */
function sideBySide(
  who: readonly Column[],
  keyed: readonly Column[],
  rows: readonly KeyRow[],
  width: number,
): Column[][] {
  const widthOf = ({ name, cell }: Column): number =>
    3 + Math.min(WIDEST, rows.reduce((most, row) => Math.max(most, textWidth(escapeLine(cell(row)))), name.length));
  const room = who.reduce((rest, column) => rest - widthOf(column), width - 1);
  const sets: Column[][] = [];
  let used = Infinity;
  for (const column of keyed) {
    const needed = widthOf(column);
    if ((used += needed) <= room) sets.at(-1)!.push(column);
    else {
      sets.push([column]);
      used = needed;
    }
  }
  return sets;
}

function notesTable(rows: readonly KeyRow[]): Table {
  return {
    header: ["who", "note"],
    rows: Array.from(
      Map.groupBy(rows, ({ note }) => note!),
      ([note, same]) => [foldTargets(same.map(({ target }) => targetLabel(target))), note],
    ),
    styleOf: (_, column) => column === 0 ? "cyan" : "yellow",
  };
}
