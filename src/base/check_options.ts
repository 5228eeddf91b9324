import { AstuError } from "./error.ts";
import { nearest } from "./nearest.ts";

/** What a value must be, in words, if it is not. */
export type Rule = (value: unknown) => string | false;
export type Rules<T> = Readonly<Record<keyof T, Rule>>;

export const isText = (value: unknown): boolean => typeof value === "string";
export const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
export const isRecord = (value: unknown): value is object => typeof value === "object" && value !== null;

export const text: Rule = (value) => (!isText(value) || value === "") && "a string that is not empty";
export const texts: Rule = (value) => !isTexts(value) && "an array of strings";
export const flag: Rule = (value) => typeof value !== "boolean" && "true or false";
export const record: Rule = (value) => !isRecord(value) && "an object";
export const whole = (least: number): Rule => (value) =>
  !(Number.isSafeInteger(value) && value as number >= least) && `a whole number, ${least} or more`;
export const callback: Rule = (value) => typeof value !== "function" && "a function";
export const abortSignal: Rule = (value) => !(value instanceof AbortSignal) && "an AbortSignal";

/** `deno run` checks no types, and a misspelled option that was ignored could be the one that made a call safe. */
export function checkOptions<T extends object>(options: T, rules: Rules<T>): void {
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, key)) {
      const guess = nearest(key, Object.keys(rules));
      throw new AstuError("USAGE", `there is no option "${key}"`, {
        suggestion: guess ? `Did you mean ${guess}?` : `The options are ${Object.keys(rules).join(", ")}.`,
      });
    }
    const wanted = value !== undefined && rules[key as keyof T](value);
    if (wanted) throw new AstuError("USAGE", `the option "${key}" must be ${wanted}`);
  }
}
