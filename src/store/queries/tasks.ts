import type { ErrorCode, Failure } from "../../base/error.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import type { EndedBy, Field, PhaseRecord, StreamName } from "../records.ts";
import { type Selection, type ValueColumns, valuesOf, WITH_TARGET } from "./selection.ts";
import type { TaskStatus } from "../task_status.ts";

/** What every view says of a task. */
export interface TaskSummary {
  readonly id: number;
  readonly uri: string;
  /** The name that an address came from. */
  readonly name: string | null;
  readonly param: string | null;
  readonly status: TaskStatus;
  readonly endedBy: EndedBy | null;
}

export interface TaskWithResult extends TaskSummary {
  readonly sent: boolean;
  readonly exitcode: number | null;
  readonly error: Failure | null;
  /** `null` where the task has no such stream, as when it never ran, or has yet to end. */
  output(stream: StreamName): StoredOutput | null;
}

export interface TaskWithPhases extends TaskSummary {
  readonly phases: readonly PhaseRecord[];
}

const SUMMARY = "task.id, uri, name, param, status, ended_by AS endedBy";
const PAGE = 10_000;

export function selectTasks(selection: Selection): Iterable<TaskSummary> {
  return pages<TaskSummary>(selection, SUMMARY);
}

interface ResultRow extends TaskSummary, ValueColumns {
  readonly sent: number;
  readonly exitcode: number | null;
  readonly error: string | null;
  readonly error_code: ErrorCode;
  readonly suggestion: string | null;
  readonly stdout: number | null;
  readonly stderr: number | null;
}

/**
 * The tasks with their results. A filter's `contains` looks in `fields`. With `soFar`, a running task has as output what it
 * has printed, which must be read within the same snapshot.
 */
export function* selectResults(
  selection: Selection,
  fields?: readonly Field[],
  { soFar = false } = {},
): Iterable<TaskWithResult> {
  const columns = `${SUMMARY}, sent, exitcode, error, error_code, suggestion, stdout, stderr, host, user, ip`;
  for (const row of pages<ResultRow>(selection, columns, fields)) {
    const ran = row.status === "complete" || (row.sent === 1 && row.status !== "running");
    yield {
      id: row.id,
      uri: row.uri,
      name: row.name,
      param: row.param,
      status: row.status,
      endedBy: row.endedBy,
      sent: row.sent === 1,
      exitcode: row.exitcode,
      error: row.error === null
        ? null
        : { code: row.error_code, message: row.error, suggestion: row.suggestion ?? undefined },
      output: (stream) =>
        (row[stream] !== null && (soFar || row.status !== "running")) || (ran && selection.job.fields.includes(stream))
          ? selection.bodies.output(row[stream], valuesOf(row))
          : null,
    };
  }
}

export function* selectPhases(selection: Selection): Iterable<TaskWithPhases> {
  for (const row of pages<TaskSummary & { phases: string | null }>(selection, `${SUMMARY}, phases`)) {
    yield { ...row, phases: phasesOf(row.phases) };
  }
}

/** A task's phases, from its row. */
export function phasesOf(text: string | null): PhaseRecord[] {
  const stored: [string, number, number, (string | null)?, string?][] = JSON.parse(text ?? "[]");
  return stored.map(([phase, startedAt, duration, error, output]) => ({
    phase,
    startedAt,
    duration,
    error: error ?? undefined,
    ...output && { output },
  }));
}

/** A page at a time keeps memory flat, and leaves no statement open when a reader stops early. */
function* pages<Row extends { id: number }>(
  selection: Selection,
  columns: string,
  fields?: readonly Field[],
): Iterable<Row> {
  const sql = `SELECT ${columns} FROM task CROSS ${WITH_TARGET}
    WHERE ${selection.where(fields)} AND task.id > ? ORDER BY task.id LIMIT ${PAGE}`;
  for (let after = 0;;) {
    const page = selection.database.all<Row>(sql, after);
    yield* page;
    if (page.length < PAGE) return;
    after = page[PAGE - 1].id;
  }
}
