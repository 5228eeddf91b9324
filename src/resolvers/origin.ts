import { AstuError } from "../base/error.ts";
import { printable } from "../targets/invalid_target.ts";

/** Where a target was read. */
export interface Origin {
  /** A flag such as `-T`, a file's path, or `stdin`. */
  readonly source: string;
  readonly line?: number;
  /** The real paths of the files that were opened to get here, outermost first. */
  readonly files: readonly string[];
}

/** `-T`, or `hosts.txt, line 7`. */
export function describeOrigin({ source, line }: Pick<Origin, "source" | "line">): string {
  return line === undefined ? printable(source) : `${printable(source)}, line ${line}`;
}

/** The same error, naming the file and line that caused it. An error on the command line needs no such help. */
export function atOrigin(error: unknown, origin: Pick<Origin, "source" | "line">): unknown {
  if (origin.line === undefined || !(error instanceof AstuError) || "line" in error.details) return error;
  return new AstuError(error.code, `cannot read ${describeOrigin(origin)}: ${error.message}`, {
    suggestion: error.suggestion,
    details: { ...error.details, file: origin.source, line: origin.line },
    cause: error.cause,
  });
}
