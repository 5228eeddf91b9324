import { AstuError } from "../base/error.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import type { Flag } from "./flag.ts";

export interface Given<T = unknown> {
  readonly flag: Flag<T>;
  readonly text: string;
  readonly value: T;
  /** The variable, or the place in the settings file, where it was not typed. */
  readonly source?: ValueSource;
}

export type ValueSource = { readonly env: string } | {
  readonly file: string;
  readonly line: number;
  readonly profile?: string;
};

/** What the command line said, read and typed. */
export class Arguments {
  /** The command as it was spelled, which may be an alias. */
  spelling = "";
  readonly operands: string[] = [];
  /** Each use of a flag, in order. */
  readonly given: Given[] = [];

  /** Reads one use of a flag. `origin` names it in an error. */
  add(flag: Flag, text: string, origin = `--${flag.long}`, source?: ValueSource): void {
    try {
      this.given.push({ flag, text, value: flag.parse(text), ...source && { source } });
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      throw new AstuError(error.code, `${origin}: ${error.message}`, error);
    }
  }

  has(flag: Flag): boolean {
    return this.given.some((given) => given.flag === flag);
  }

  wasTyped(flag: Flag): boolean {
    return this.given.some((given) => given.flag === flag && !given.source);
  }

  /** The last value that the flag was given. */
  get<T>(flag: Flag<T>): T | undefined {
    return this.all(flag).at(-1);
  }

  /** The same, or else its default. */
  getOrDefault<T>(flag: Flag<T> & { readonly default: string }): T {
    return this.get(flag) ?? flag.parse(flag.default);
  }

  /** Every value of these flags, in the order given. */
  all<T>(...flags: Flag<T>[]): T[] {
    return this.given.filter((given): given is Given<T> => flags.some((flag) => flag === given.flag))
      .map(({ value }) => value);
  }

  /** The uses of these flags, which take values, as they would be typed again. */
  typed(...flags: Flag[]): string {
    return this.given.filter(({ flag }) => flags.includes(flag))
      .map(({ flag, text }) => `--${flag.long}=${shellQuote(text)}`).join(" ");
  }

  /** Throws if more than one of these flags was given. */
  atMostOne(...flags: Flag[]): void {
    const [first, second] = flags.filter((flag) => this.has(flag));
    if (!second) return;
    throw new AstuError("USAGE", `--${first.long} and --${second.long} cannot be used together`, {
      suggestion: "Leave one of them out.",
    });
  }
}
