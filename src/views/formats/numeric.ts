import { plural } from "../../base/plural.ts";
import type { Numbers } from "../../store/compare/numbers.ts";
import type { Frequency } from "../../store/queries/frequencies.ts";
import type { Field, Job } from "../../store/records.ts";
import { folded, notCounted } from "./bounds.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import { median, percentile } from "../results/statistics.ts";
import { type Table, tablesText } from "./table.ts";
import type { View } from "./view.ts";
import { clip } from "../terminal/width.ts";

const BINS = 10;
const AT_EACH_END = 3;
const OTHERS_SHOWN = 5;
const WIDEST_BAR = 50;

/** Values from `from` up to, but not including, `to`. A bin for one value has both the same. */
interface Bin {
  readonly from: number;
  readonly to: number;
  count: number;
}

/** The spread of outputs that are numbers, the hosts at each end, and apart from those the outputs that are none. */
export function numericView(job: Job, field: Field, { numbers, others }: Numbers): View {
  const values = Float64Array.from(numbers.flatMap((row) => Array<number>(row.count).fill(row.value())));
  const figures = values.length === 0 ? undefined : {
    min: values[0],
    median: Math.min(Math.max(tidy(median(values)), percentile(values, 50)), values[values.length >> 1]),
    p95: percentile(values, 95),
    max: percentile(values, 100),
  };
  const bins = histogram(numbers);
  const lowest = numbers.slice(0, Math.min(AT_EACH_END, Math.ceil(numbers.length / 2)));
  const highest = numbers.slice(Math.max(lowest.length, numbers.length - AT_EACH_END)).reverse();
  const otherCount = others.reduce((sum, { count }) => sum + count, 0);
  const record = (row: Frequency<unknown>) => ({ value: row.value(), count: row.count, who: folded(row.targets()) });
  return {
    *text(screen) {
      const table = (title: string, rows: readonly Frequency<unknown>[]): Table[] =>
        rows.length === 0 ? [] : [{
          title,
          header: ["value", "count", "who"],
          rows: rows.map(record).map((
            { value, count, who },
          ) => [String(value), String(count), clip(who, 2 * screen.columns)]),
          styleOf: (_, column) => column === 2 ? "cyan" : undefined,
        }];
      const rows = figures ? [[values.length, ...Object.values(figures)].map(String)] : [];
      yield* tablesText(
        [{ title: `${field} as numbers`, header: ["count", "min", "median", "p95", "max"], rows }],
        screen,
      );
      if (figures) yield `\n${histogramText(bins, screen)}`;
      const tables = [
        ...table("lowest", lowest),
        ...table("highest", highest),
        ...table(`not numbers: ${plural(otherCount, "task")}`, others.slice(0, OTHERS_SHOWN)),
      ];
      if (tables.length > 0) yield "\n";
      yield* tablesText(tables, screen);
      if (others.length > OTHERS_SHOWN) {
        yield `and ${plural(others.length - OTHERS_SHOWN, "more value")}; see 'astu freq ${field}'\n`;
      }
      yield notCounted(job.taskCount - values.length - otherCount);
    },
    data: () => ({
      job_id: job.id,
      field,
      task_count: job.taskCount,
      count: values.length,
      ...figures ?? { min: null, median: null, p95: null, max: null },
      histogram: bins,
      lowest: lowest.map(record),
      highest: (highest.length > 0 ? highest : lowest).map(record),
      not_numeric_count: otherCount,
      not_numeric: others.map(record),
    }),
    rows: () => ({
      columns: ["numeric", "value", "count", "who"],
      records: [...numbers, ...others].map((row, index) => ({ numeric: index < numbers.length, ...record(row) })),
    }),
  };
}

/** Without the noise that binary fractions leave. */
function tidy(value: number): number {
  return Number(value.toPrecision(15));
}

/** A bin for each value where they are few, else bins of a round width. */
function histogram(ascending: readonly Frequency<number>[]): Bin[] {
  const exactly = (): Bin[] => ascending.map((row) => ({ from: row.value(), to: row.value(), count: row.count }));
  if (ascending.length <= BINS) return exactly();
  const [min, max] = [ascending[0].value(), ascending.at(-1)!.value()];
  // Never so fine that 15 digits cannot tell one edge from the next.
  const rough = Math.max(max / BINS - min / BINS, Math.max(-min, max) * 1e-13);
  const power = 10 ** Math.floor(Math.log10(rough));
  const width = power * [1, 2, 5, 10].find((step) => step * power >= rough)!;
  const first = Math.floor(min / width);
  const edge = (index: number): number => tidy((first + index) * width);
  const bins: Bin[] = [{ from: edge(0), to: edge(1), count: 0 }];
  for (const row of ascending) {
    while (row.value() >= bins.at(-1)!.to && bins.length <= 2 * BINS) {
      bins.push({ from: edge(bins.length), to: edge(bins.length + 1), count: 0 });
    }
    bins.at(-1)!.count += row.count;
  }
  return bins;
}

function histogramText(bins: readonly Bin[], screen: Screen): string {
  const labels = bins.map(({ from, to }) => from === to ? String(from) : `${from} to <${to}`);
  const labelWidth = Math.max(...labels.map(({ length }) => length));
  const most = Math.max(...bins.map(({ count }) => count));
  const room = Math.max(Math.min(screen.columns - labelWidth - 12, WIDEST_BAR), 1);
  return bins.map(({ count }, index) => {
    const bar = paint(screen, "cyan", "█".repeat(Math.ceil(room * count / most)));
    return `${labels[index].padStart(labelWidth)} | ${bar}${count > 0 ? " " : ""}${count}\n`;
  }).join("");
}
