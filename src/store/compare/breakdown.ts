import type { FreqSection } from "../queries/freq_sections.ts";
import type { Frequency } from "../queries/frequencies.ts";
import type { Selection } from "../queries/selection.ts";

/** The tasks that gave one answer, and whose targets have one value of a variable. */
export interface Share extends Pick<Frequency<unknown>, "count" | "targets"> {
  /** Absent for the targets that lack the variable. */
  readonly group?: string;
  /** How many selected tasks have that value, whatever they answered. */
  readonly of: number;
}

/** Gives, for a row of `freq`, its tasks by their targets' values. `valueOf` takes a target's number. */
export function breakdown(
  selection: Selection,
  valueOf: (target: number) => string | undefined,
): (row: FreqSection["rows"][number]) => Share[] {
  const [ids, targets] = selection.database.columns<[number, number]>(
    ["id", "target"],
    `task WHERE ${selection.narrowed({ contains: undefined }).where()}`,
  );
  const groupOf = new Map(ids.map((id, at) => [id, valueOf(targets[at])]));
  const sizes = Map.groupBy(ids, (id) => groupOf.get(id));
  const order = new Intl.Collator("en", { numeric: true });
  return (row) =>
    Array.from(Map.groupBy(row.taskIds(), (id) => groupOf.get(id)), ([group, some]) => ({
      group,
      count: some.length,
      of: sizes.get(group)!.length,
      targets: () => some.map((id) => selection.targetOf(id)),
    })).sort((a, b) => order.compare(a.group ?? "", b.group ?? ""));
}
