import type { Result } from "./race.ts";

/** What the person asked for. A scenario has its own defaults. */
export interface Settings {
  /** The built executable. */
  readonly astu: string;
  readonly runs?: number;
  readonly hosts?: number;
}

/** A figure that must not exceed its limit. */
export interface Goal {
  readonly name: string;
  readonly value: number;
  readonly limit: number;
}

export interface Findings {
  /** What was done, in a sentence or two. */
  readonly method: string;
  readonly results: readonly Result[];
  /** The result that the others' ratios are against. */
  readonly baseline: Result;
  readonly goals: readonly Goal[];
}

export interface Scenario {
  readonly name: string;
  /** Fetches what only this scenario needs. It runs before the lab, in which nothing can be fetched. */
  prepare?(): Promise<void>;
  /** Throws if any tool fails to do the work. */
  run(settings: Settings): Promise<Findings>;
}
