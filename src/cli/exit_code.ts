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

export const EXIT_MEANINGS: Readonly<Record<ExitCode, string>> = {
  0: "Every task is complete, or the query was answered",
  1: "Every target was reached, and at least one command exited non-zero",
  2: "Refused before anything ran: usage, input, an unknown job, the plan or its confirmation",
  3: "A task ended in an error (unreachable, denied, timed out, lost), lookup could not resolve a name, import " +
    "lacks a shard, --raw or --out-dir wrote cut output, or a vm command failed on a machine",
  4: "astu itself failed, as when the disk is full, stdout cannot be written or stored output is damaged",
  130: "Interrupted by SIGINT",
  143: "Interrupted by SIGTERM or SIGHUP",
};

/** The exit code for an error that ended the whole command. */
export function exitCodeFor(code: ErrorCode): ExitCode {
  return code === "STORE_FAILED" || code === "UNKNOWN" ? ExitCode.Broken : ExitCode.Refused;
}
