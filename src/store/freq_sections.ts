import type { Failure } from "../base/error.ts";
import type { Output } from "./body_reader.ts";
import { variants } from "./compare/variants.ts";
import {
  endingFrequencies,
  errorFrequencies,
  exitcodeFrequencies,
  type Frequency,
  outputFrequencies,
} from "./frequencies.ts";
import type { EndedBy, Field, StreamName } from "./records.ts";
import type { Selection } from "./selection.ts";

/** The frequencies of one field. */
export type FreqSection =
  | { readonly field: StreamName; readonly rows: readonly Frequency<Output>[] }
  | { readonly field: "exitcode"; readonly rows: readonly Frequency<number>[] }
  | { readonly field: "error"; readonly rows: readonly Frequency<Failure>[] }
  | { readonly field: "ended_by"; readonly rows: readonly Frequency<EndedBy>[] };

/** A section for each field, and one more where astu itself ended some of the commands. */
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
      rows: ignore.length > 0 ? variants(selection, field, ignore, exact) : outputFrequencies(selection, field, exact),
    };
  });
  const endings = endingFrequencies(selection);
  return endings.length > 0 ? [...sections, { field: "ended_by", rows: endings }] : sections;
}
