import type { Failure } from "../../base/error.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import { answered } from "../compare/distinct_values.ts";
import { variants } from "../compare/variants.ts";
import {
  endingFrequencies,
  errorFrequencies,
  exitcodeFrequencies,
  type Frequency,
  notRunFrequencies,
  outputFrequencies,
} from "./frequencies.ts";
import { type EndedBy, type Field, isStream, type StreamName } from "../records.ts";
import type { Selection } from "./selection.ts";
import type { TaskStatus } from "../task_status.ts";

/** The frequencies of one field. */
export type FreqSection =
  | { readonly field: StreamName; readonly rows: readonly Frequency<StoredOutput>[] }
  | { readonly field: "exitcode"; readonly rows: readonly Frequency<number>[] }
  | { readonly field: "error"; readonly rows: readonly Frequency<Failure>[] }
  | { readonly field: "ended_by"; readonly rows: readonly Frequency<EndedBy>[] }
  | { readonly field: "not_run"; readonly rows: readonly Frequency<TaskStatus>[] };

/** A section for each field, then one for any tasks that never ran, and one for any that astu itself ended. */
export function freqSections(
  selection: Selection,
  fields: readonly Field[],
  exact = false,
  ignore: readonly RegExp[] = [],
): FreqSection[] {
  const sections = fields.map((field): FreqSection => {
    if (field === "exitcode") return { field, rows: exitcodeFrequencies(selection) };
    if (field === "error") return { field, rows: errorFrequencies(selection) };
    return {
      field,
      rows: ignore.length > 0
        ? variants(answered(selection, field), field, ignore, { exact })
        : outputFrequencies(selection, field, exact),
    };
  });
  const streams = fields.filter((field) => isStream(field) && selection.job.fields.includes(field));
  const extras: FreqSection[] = [
    { field: "not_run", rows: streams.length > 0 ? notRunFrequencies(selection, streams) : [] },
    { field: "ended_by", rows: endingFrequencies(selection) },
  ];
  return [...sections, ...extras.filter(({ rows }) => rows.length > 0)];
}
