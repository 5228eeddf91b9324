import { AstuError, type ErrorCode } from "../../base/error.ts";

/** Where something is written. */
export interface FilePlace {
  readonly file: string;
  /** 0 for what is in no file. */
  readonly line: number;
}

export function describePlace({ file, line }: FilePlace): string {
  return line === 0 ? file : `${file}, line ${line}`;
}

/** An error in an inventory's text. `problem` must not quote a variable's value, which may be a password. */
export function faultAt(place: FilePlace, problem: string, suggestion: string, code?: ErrorCode): AstuError {
  const { file, line } = place;
  return new AstuError(code ?? "CONFIG_INVALID", `cannot read ${describePlace(place)}: ${problem}`, {
    suggestion,
    details: { file, line },
  });
}
