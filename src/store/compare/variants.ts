import type { Output } from "../body_reader.ts";
import { type Frequency, grouped } from "../frequencies.ts";
import { mergedKeys } from "../merged_keys.ts";
import type { Field } from "../records.ts";
import type { Selection } from "../selection.ts";
import { type Saying, sayings } from "./sayings.ts";
import { outputOf, textOf } from "./text.ts";

/** One answer. */
export interface Answer extends Output {
  /** The same, with tokens for its first task's own values even where it merged nothing. */
  form(): Output;
}

/** The different answers, once what is to be ignored is masked, commonest first. They merge as the rows of `freq` do. */
export function variants(
  selection: Selection,
  field: Field,
  ignore: readonly RegExp[],
  exact = false,
): Frequency<Answer>[] {
  const said = sayings(selection, field);
  const masked = (output: Output): Output => {
    const text = ignore.length > 0 ? textOf(output, ignore) : undefined;
    return typeof text === "string" ? outputOf(text) : output;
  };
  const { exactKeys, formKeys } = ignore.length > 0
    ? maskedKeys(said, ignore)
    : { exactKeys: said.map(({ exactKey }) => exactKey), formKeys: said.map(({ formKey }) => formKey) };
  const keys = exact ? exactKeys : mergedKeys(exactKeys, formKeys);

  const owners = said.flatMap(({ tasks }, index) => tasks.map(() => index));
  return grouped(selection, said.flatMap(({ tasks }) => tasks), owners.map((index) => keys[index]), (members) => {
    const first = said[owners[members[0]]];
    const merged = members.some((member) => exactKeys[owners[member]] !== exactKeys[owners[members[0]]]);
    return { ...masked(merged ? first.form() : first.exact()), form: () => masked(first.form()) };
  });
}

/** Hashes stand for the texts, so that memory does not grow with them. */
export function maskedKeys(
  said: readonly Saying[],
  ignore: readonly RegExp[],
): Record<"exactKeys" | "formKeys", string[]> {
  // Loading it takes as long as starting Deno, and only a mask needs it.
  // deno-lint-ignore no-process-global
  const { createHash } = process.getBuiltinModule("node:crypto");
  const keyOf = (output: Output, unmasked: string): string => {
    const text = textOf(output, ignore);
    return typeof text === "string" ? createHash("sha256").update(text).digest("base64") : unmasked;
  };
  const exactKeys = said.map((saying) => keyOf(saying.exact(), saying.exactKey));
  const forms = new Map<string, string>();
  const formKeys = said.map((saying, index) => {
    if (saying.plain) return exactKeys[index];
    if (!forms.has(saying.formKey)) forms.set(saying.formKey, keyOf(saying.form(), saying.formKey));
    return forms.get(saying.formKey)!;
  });
  return { exactKeys, formKeys };
}
