import { absolutePath } from "../base/absolute_path.ts";
import { AstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";

/** One flag: how it is spelled, what its help says, and how its value is read. */
export interface Flag<T = unknown> {
  readonly long: string;
  readonly short?: string;
  readonly help: string;
  /** What the help calls its value. A flag without one is a switch. */
  readonly value?: string;
  /** The variable that gives the value when the flag is absent. */
  readonly env?: string;
  readonly choices?: readonly string[];
  /** What holds without it: a value as it would be typed, or words where that depends. A command may have its own. */
  readonly default?: string;
  /** It is a preference, which the settings file may give under its long name. A `path` there starts from that file. */
  readonly setting?: "value" | "path";
  /** The long names of other flags that, when typed, take the place of its setting. */
  readonly settingYieldsTo?: readonly string[];
  /** Where its value goes in a job's request. `flags/place.ts` checks that against its type. */
  readonly place?: { readonly path: readonly string[]; readonly isList: boolean };
  /** Throws an `AstuError` for a bad value. */
  parse(text: string): T;
}

type Spelling = Pick<Flag, "long" | "short" | "help" | "env" | "default" | "setting" | "settingYieldsTo">;

export function toggle(spelling: Spelling): Flag<true> {
  return { ...spelling, parse: () => true };
}

export function choice<const T extends string>(spelling: Spelling & { value: string }, choices: readonly T[]): Flag<T> {
  return { ...spelling, choices, parse: (text) => oneOf(text, choices) };
}

export function oneOf<T extends string>(text: string, choices: readonly T[]): T {
  const found = choices.find((known) => known === text.toLowerCase());
  if (found !== undefined) return found;
  const guess = nearest(text, choices);
  throw usage(
    `"${text}" is not one of ${choices.join(", ")}`,
    guess ? `Did you mean ${guess}?` : "Choose one of those.",
  );
}

/** Reads a whole number in a range. */
export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const number = /^\d+$/.test(text) ? Number(text) : NaN;
    if (number >= least && number <= most) return number;
    const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
    throw usage(`"${text}" is not a whole number, ${range}`, "Write it in digits alone.");
  };
}

/** Reads any text but none, which is most often a shell variable that was not set. */
export function notEmpty(text: string): string {
  if (text === "") throw usage("the value is empty", "If it comes from a shell variable, check that it is set.");
  return text;
}

/** Reads a path, which then means the same from any folder, as a resume needs. */
export function filePath(text: string): string {
  return absolutePath(notEmpty(text));
}

export function usage(message: string, suggestion: string): AstuError {
  return new AstuError("USAGE", message, { suggestion });
}

export interface FlagGroup {
  readonly title: string;
  readonly flags: readonly Flag[];
}
