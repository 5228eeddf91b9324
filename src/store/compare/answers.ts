import type { Failure } from "../../base/error.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import { errorFrequencies, failingExitcodes, type Frequency, outputFrequencies } from "../queries/frequencies.ts";
import type { Selection } from "../queries/selection.ts";
import { type Tally, tally } from "../queries/tally.ts";
import { compare, type ComparedGroup } from "./comparison.ts";
import { answered } from "./distinct_values.ts";
import { variants } from "./variants.ts";

/** All that one job said, grouped. */
export interface JobAnswers {
  readonly counts: Tally;
  /** The baseline of `diff`, then its variants in their order. */
  readonly stdout: readonly Frequency<StoredOutput>[];
  /** How each variant differs from the baseline. It is worked out only when it is asked for. */
  differences(): readonly ComparedGroup[];
  readonly stderr: readonly Frequency<StoredOutput>[];
  readonly exitcodes: readonly Frequency<number>[];
  readonly errors: readonly Frequency<Failure>[];
  /** The tasks that failed unsent, each with its error. */
  readonly unreached: readonly (readonly [task: number, message: string])[];
}

export function answersOf(selection: Selection): JobAnswers {
  const [tasks, messages] = selection.database.columns<[number, string]>(
    ["id", "error"],
    `task WHERE ${selection.where()} AND status = 'failed' AND NOT sent`,
  );
  let differences: readonly ComparedGroup[] | undefined;
  return {
    counts: tally(selection),
    stdout: variants(answered(selection, "stdout"), "stdout", [], { keepParams: true }),
    differences: () => differences ??= compare(selection, "stdout", { ignore: [] }).variants,
    stderr: outputFrequencies(selection, "stderr"),
    exitcodes: failingExitcodes(selection),
    errors: errorFrequencies(selection),
    unreached: tasks.map((task, at) => [task, messages[at]]),
  };
}
