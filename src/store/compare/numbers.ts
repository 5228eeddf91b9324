import { NUMBER } from "../../targets/test_grammar.ts";
import { type Frequency, grouped } from "../queries/frequencies.ts";
import type { Field } from "../records.ts";
import type { Selection } from "../queries/selection.ts";
import { answered, distinctValues } from "./distinct_values.ts";
import { textOf } from "./text.ts";

const LONGEST_KEPT = 80;

export interface Numbers {
  /** Each number with the tasks that gave it, lowest first. */
  readonly numbers: readonly Frequency<number>[];
  /** The start of each output that is no number, commonest first. */
  readonly others: readonly Frequency<string>[];
}

/** Reads each task's value of a field as a number, once what is to be ignored is taken out. */
export function numbersOf(selection: Selection, field: Field, ignore: readonly RegExp[]): Numbers {
  const tasks: number[] = [];
  const values: (number | string)[] = [];
  for (const distinct of distinctValues(answered(selection, field), field)) {
    const whole = textOf(distinct.exact());
    const text = typeof whole === "string"
      ? ignore.reduce((rest, pattern) => rest.replace(pattern, ""), whole).trim()
      : whole.opaque;
    // A missing exit code is shown as -1, and is no measurement.
    const number = field === "exitcode" && text === "-1" ? NaN : Number(NUMBER.exec(text)?.[1]);
    const value = Number.isFinite(number)
      ? number
      : text.length > LONGEST_KEPT
      ? `${text.slice(0, LONGEST_KEPT)}...`
      : text;
    for (const task of distinct.tasks) values[tasks.push(task) - 1] = value;
  }
  const groups = grouped(selection, tasks, values, ([first]) => values[first]);
  const isNumber = (group: Frequency<number | string>): group is Frequency<number> => typeof group.value() === "number";
  return {
    numbers: groups.filter(isNumber).sort((a, b) => a.value() - b.value()),
    others: groups.filter((group): group is Frequency<string> => !isNumber(group)),
  };
}
