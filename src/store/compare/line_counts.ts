import type { Resolved } from "../../targets/target.ts";
import type { Field } from "../records.ts";
import type { Selection } from "../queries/selection.ts";
import { LineIndex } from "./line_index.ts";
import { answered, distinctValues } from "./distinct_values.ts";

export interface LineCount {
  readonly line: string;
  /** Tasks that hold it, however often. */
  readonly count: number;
  /** Equal for lines that the same tasks hold. */
  holders(): string;
  targets(): Resolved[];
  /** Of the tasks whose lines were read, those that lack it. */
  missing(): Resolved[];
}

export interface LineCounts {
  /** Rarest first, then in the order first seen. */
  readonly lines: readonly LineCount[];
  /** How many tasks had their lines read. */
  readonly read: number;
  /** Tasks whose output is binary, or too large. */
  readonly unread: readonly Resolved[];
}

/** Counts the tasks that hold each line. Unless `exact`, lines merge as the rows of `freq` do. */
export function lineCounts(selection: Selection, field: Field, ignore: readonly RegExp[], exact: boolean): LineCounts {
  const index = new LineIndex(ignore);
  for (
    const same of Map.groupBy(
      distinctValues(answered(selection, field), field),
      (distinct) => exact ? distinct : distinct.formKey,
    )
      .values()
  ) {
    index.add(same, exact);
  }
  const { sets, everyone, unread } = index;
  const targets = (tasks: readonly number[]): Resolved[] => tasks.map((id) => selection.targetOf(id));
  const lines = Array.from(index.merged(), ([line, held]): LineCount => {
    const tasks = (): Set<number> => new Set(held.flatMap((set) => sets[set]));
    return {
      line,
      count: index.countOf(held),
      holders: () => held.join(),
      targets: () => targets([...tasks()]),
      missing: () => targets([...new Set(everyone).difference(tasks())]),
    };
  });
  return { lines: lines.sort((a, b) => a.count - b.count), read: everyone.length, unread: targets(unread) };
}
