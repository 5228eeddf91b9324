import type { ErrorCode, Failure } from "../../base/error.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import type { EndedBy, PhaseRecord, StreamName } from "../records.ts";
import { type Selection, type ValueColumns, valuesOf, WITH_TARGET } from "./selection.ts";
import { phasesOf } from "./tasks.ts";

/** One item of a task's `attempts`. Its hashes are in hex. It is a stored format. */
export interface StoredAttempt extends Record<StreamName, number | null>, Record<`${StreamName}_exact`, string> {
  readonly status: string;
  readonly sent: number;
  readonly exitcode: number | null;
  readonly error: string | null;
  readonly error_code: string | null;
  readonly suggestion: string | null;
  readonly ended_by: EndedBy | null;
  readonly phases: string | null;
}

/** A failure that a resume came after. */
export interface Attempt {
  readonly sent: boolean;
  readonly exitcode: number | null;
  readonly error: Failure | null;
  readonly phases: readonly PhaseRecord[];
  /** `null` where it printed nothing. */
  output(stream: StreamName): StoredOutput | null;
}

export function storedAttempts(text: string | null): StoredAttempt[] {
  return JSON.parse(text ?? "[]");
}

/** The earlier attempts of the tasks that have any, oldest first, by task. */
export function earlierAttempts(selection: Selection): Map<number, Attempt[]> {
  const rows = selection.database.all<ValueColumns & { id: number; attempts: string }>(
    `SELECT task.id, attempts, param, host, user, ip FROM task CROSS ${WITH_TARGET}
     WHERE attempts NOTNULL AND ${selection.where()}`,
  );
  return new Map(rows.map((row) => [
    row.id,
    storedAttempts(row.attempts).map((one): Attempt => ({
      sent: one.sent === 1,
      exitcode: one.exitcode,
      error: one.error === null
        ? null
        : { code: one.error_code as ErrorCode, message: one.error, suggestion: one.suggestion ?? undefined },
      phases: phasesOf(one.phases),
      output: (stream) => one[stream] === null ? null : selection.bodies.output(one[stream], valuesOf(row)),
    })),
  ]));
}
