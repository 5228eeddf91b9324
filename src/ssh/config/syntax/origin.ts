import { AstuError } from "../../../base/error.ts";

/** Where a line of ssh_config stands. */
export interface LineOrigin {
  /** Or the flag that stands for a line. */
  readonly file: string;
  /** Absent for a flag. */
  readonly line?: number;
}

/** The error for a line that `ssh` would refuse, or that astu cannot follow. */
export function invalidLine(origin: LineOrigin, problem: string, suggestion?: string): AstuError {
  const { file, line } = origin;
  if (line === undefined) {
    return new AstuError("USAGE", `cannot use ${file}: ${problem}`, { suggestion: suggestion ?? "Correct that flag." });
  }
  return new AstuError("CONFIG_INVALID", `cannot read ${file}, line ${line}: ${problem}`, {
    suggestion: `${suggestion ?? "Correct that line."} To read no ssh_config at all, pass -F none.`,
    details: { file, line },
  });
}
