import type { StoredOutput } from "../output/body_reader.ts";
import { type Frequency, grouped } from "../queries/frequencies.ts";
import { mergedKeys } from "../output/merged_keys.ts";
import type { Field } from "../records.ts";
import type { Selection } from "../queries/selection.ts";
import { type DistinctValue, distinctValues } from "./distinct_values.ts";
import { outputOf, textOf, withoutMasks } from "./text.ts";

const MOST_ADOPTING = 5;
const MOST_ADOPTED = 200;

/** One answer. */
export interface Answer extends StoredOutput {
  /** The same, with tokens for its first task's own values even where it merged nothing. */
  form(): StoredOutput;
}

/** The different answers, once what is to be ignored is masked, commonest first. They merge as the rows of `freq` do. */
export function variants(
  selection: Selection,
  field: Field,
  ignore: readonly RegExp[],
  { exact = false, keepParams = false } = {},
): Frequency<Answer>[] {
  const said = distinctValues(selection, field, keepParams);
  const masked = (output: StoredOutput): StoredOutput => {
    const text = ignore.length > 0 ? textOf(output, ignore) : undefined;
    return typeof text === "string" ? outputOf(text) : output;
  };
  const { exactKeys, formKeys } = ignore.length > 0
    ? maskedKeys(said, ignore)
    : { exactKeys: said.map(({ exactKey }) => exactKey), formKeys: said.map(({ formKey }) => formKey) };
  const keys = exact ? exactKeys : mergedKeys(exactKeys, formKeys);
  if (!exact) adoptTheNamed(said, keys, ignore);

  const owners = said.flatMap(({ tasks }, index) => tasks.map(() => index));
  return grouped(selection, said.flatMap(({ tasks }) => tasks), owners.map((index) => keys[index]), (members) => {
    const sayers = members.map((member) => owners[member]);
    // The host that the others name has a token too many, and so is not the one to show.
    const [common] = [...Map.groupBy(sayers, (index) => formKeys[index]).values()].sort((a, b) => b.length - a.length);
    const first = said[common[0]];
    const merged = sayers.some((index) => exactKeys[index] !== exactKeys[sayers[0]]);
    const answer: Answer = {
      ...masked(merged ? first.form() : first.exact()),
      form: () => merged || first.plain ? answer : masked(first.form()),
    };
    return answer;
  });
}

/**
 * Where each host says "I am {host}, and web1 leads", web1 alone has a second token. It joins the others if their form,
 * with its values, is just what it said. Only the likeliest pairs are tried.
 */
function adoptTheNamed(said: readonly DistinctValue[], keys: (string | number)[], ignore: readonly RegExp[]): void {
  const groups = [...Map.groupBy(said.keys(), (index) => keys[index]).values()].filter(([first]) => !said[first].plain);
  const merged = groups.filter((group) => group.length > 1 && group.every((at) => !said[at].plain))
    .sort((a, b) => b.length - a.length).slice(0, MOST_ADOPTING);
  const read = (output: StoredOutput) => output.cut === 0 && textOf(output, ignore);
  for (const [lone] of merged.length > 0 ? groups.filter((group) => group.length === 1).slice(0, MOST_ADOPTED) : []) {
    const [text, values] = [read(said[lone].exact()), said[lone].values()];
    const home = typeof text === "string" && merged.find(([first]) => read(said[first].exact(values)) === text);
    if (home) keys[lone] = keys[home[0]];
  }
}

/** Hashes stand for the texts, so that memory does not grow with them. */
function maskedKeys(
  said: readonly DistinctValue[],
  ignore: readonly RegExp[],
): Record<"exactKeys" | "formKeys", string[]> {
  // Loading it takes as long as starting Deno, and only a mask needs it.
  // deno-lint-ignore no-process-global
  const { createHash } = process.getBuiltinModule("node:crypto");
  const keyOf = (output: StoredOutput, unmasked: string): string => {
    // Nothing can be said of what was cut but whether it was the same.
    const text = output.cut === 0 && textOf(output, ignore);
    return typeof text === "string" ? createHash("sha256").update(withoutMasks(text)).digest("base64") : unmasked;
  };
  const exactKeys = said.map((distinct) => keyOf(distinct.exact(), distinct.exactKey));
  const forms = new Map<string, string>();
  const formKeys = said.map((distinct, index) => {
    if (distinct.plain) return exactKeys[index];
    if (!forms.has(distinct.formKey)) forms.set(distinct.formKey, keyOf(distinct.form(), distinct.formKey));
    return forms.get(distinct.formKey)!;
  });
  return { exactKeys, formKeys };
}
