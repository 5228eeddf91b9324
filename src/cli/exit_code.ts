import type { ErrorCode } from "../base/error.ts";

/** The highest that applies wins. */
export const ExitCode = {
  Ok: 0,
  CommandFailed: 1,
  Refused: 2,
  TaskError: 3,
  Broken: 4,
  Interrupted: 130,
  Terminated: 143,
} as const;

export type ExitCode = typeof ExitCode[keyof typeof ExitCode];

/** The exit code for an error that ended the whole command. */
export function exitCodeFor(code: ErrorCode): ExitCode {
  return code === "STORE_FAILED" || code === "UNKNOWN" ? ExitCode.Broken : ExitCode.Refused;
}
