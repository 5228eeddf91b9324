import { AstuError } from "../../base/error.ts";

/** Where a line of ssh_config stands. */
export interface Origin {
  readonly file: string;
  readonly line: number;
}

/** The error for a line that `ssh` would refuse, or that astu cannot follow. */
export function invalidLine(origin: Origin, problem: string, suggestion = "Correct that line."): AstuError {
  const { file, line } = origin;
  return new AstuError("CONFIG_INVALID", `cannot read ${file}, line ${line}: ${problem}`, {
    suggestion: `${suggestion} To read no ssh_config at all, pass -F none.`,
    details: { file, line },
  });
}
