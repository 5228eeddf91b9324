import type { ErrorCode } from "../../base/error.ts";
import { BodyReader, CHUNK_COLUMNS, loadChunk, type StoredChunk } from "../output/body_reader.ts";
import { fillChunk, type OutputPiece, valueBytes } from "../output/chunk.ts";
import {
  type EndedBy,
  type Job,
  type Outcome,
  type PhaseRecord,
  type StreamName,
  type Task,
  tokenValues,
} from "../records.ts";
import type { Store } from "../store.ts";
import type { FinalStatus, TaskStatus } from "../task_status.ts";
import { targetsByNumber } from "./job_targets.ts";
import { phasesOf } from "./tasks.ts";

/** Where a running task's stored output ends: its last chunk's start, and that chunk's stored size. */
export type OutputMark = readonly [start: number, size: number];

export interface TaskProgress extends Readonly<Record<StreamName, OutputMark | null>> {
  readonly id: number;
  readonly status: TaskStatus;
  /** Whether any process has taken it up. */
  readonly began: boolean;
}

export interface TaskEnd {
  readonly outcome: Outcome;
  readonly phases: readonly PhaseRecord[];
  output(stream: StreamName): Iterable<OutputPiece>;
}

interface EndRow extends Record<StreamName, number | null> {
  status: FinalStatus;
  exitcode: number | null;
  error: string | null;
  error_code: ErrorCode;
  suggestion: string | null;
  ended_by: EndedBy | null;
  phases: string | null;
}

const AMONG = "IN (SELECT value FROM json_each(?))";

/** Changes whenever another process has committed. */
export function dataVersion({ database }: Store): number {
  return database.get<{ data_version: number }>("PRAGMA data_version")!.data_version;
}

export function unfinishedTaskIds({ database }: Store, job: Job): number[] {
  return database.columns<[number]>(["id"], "task WHERE job = ? AND status IN ('pending', 'running')", job.key)[0];
}

/** Whether the job is open, and at the same moment how those of these tasks stand that are no longer pending. */
export function jobProgress(store: Store, job: Job, ids: Iterable<number>): { open: boolean; tasks: TaskProgress[] } {
  const { database } = store;
  using _moment = database.snapshot();
  const mark = (stream: StreamName): string =>
    `json(iif(status = 'running',
       (SELECT json_array(number, coalesce(size, length(data))) FROM chunk WHERE body = ${stream} ORDER BY number DESC LIMIT 1), NULL))`;
  type Row = [number, TaskStatus, number, OutputMark | null, OutputMark | null];
  const [found, statuses, began, stdout, stderr] = database.columns<Row>(
    ["id", "status", "status = 'running' OR sent OR phases NOTNULL", mark("stdout"), mark("stderr")],
    `task WHERE job = ? AND id ${AMONG} AND status <> 'pending'`,
    job.key,
    JSON.stringify([...ids]),
  );
  return {
    open: database.get("SELECT 1 FROM job WHERE key = ? AND open", job.key) !== undefined,
    tasks: found.map((id, at) => ({
      id,
      status: statuses[at],
      began: began[at] === 1,
      stdout: stdout[at],
      stderr: stderr[at],
    })),
  };
}

/** These tasks, each with the target that it has now. */
export function tasksById(store: Store, job: Job, ids: readonly number[]): Map<number, Task> {
  const list = JSON.stringify(ids);
  using _moment = store.database.snapshot();
  const targets = targetsByNumber(store, job, `id ${AMONG}`, list);
  const rows = store.database.all<{ id: number; target: number; param: string | null }>(
    `SELECT id, target, param FROM task WHERE job = ? AND id ${AMONG}`,
    job.key,
    list,
  );
  return new Map(
    rows.map(({ id, target, param }) => [id, { id, on: targets.get(target)!, param: param ?? undefined }]),
  );
}

/** The first piece of a running task's output that reaches past `offset`. */
export function outputPast(
  { database }: Store,
  job: Job,
  task: Task,
  stream: StreamName,
  offset: number,
): OutputPiece | undefined {
  using _moment = database.snapshot();
  for (const nearest of ["<= ? ORDER BY number DESC", "> ? ORDER BY number"]) {
    const row = database.get<StoredChunk & { number: number }>(
      `SELECT number, ${CHUNK_COLUMNS} FROM chunk
       WHERE body = (SELECT ${stream} FROM task WHERE job = ? AND id = ? AND status = 'running')
         AND number ${nearest} LIMIT 1`,
      job.key,
      task.id,
      offset,
    );
    if (!row) continue;
    const bytes = fillChunk(loadChunk(database, row), valueBytes(tokenValues(task)));
    if (row.number + bytes.length > offset) return { start: row.number, bytes };
  }
}

/** How a task ended. Nothing where it has been resumed or deleted since. */
export function taskEnd({ database }: Store, job: Job, task: Task): TaskEnd | undefined {
  const row = database.get<EndRow>(
    `SELECT status, exitcode, error, error_code, suggestion, ended_by, phases, stdout, stderr FROM task
     WHERE job = ? AND id = ? AND status NOT IN ('pending', 'running')`,
    job.key,
    task.id,
  );
  return row && {
    outcome: {
      status: row.status,
      exitcode: row.exitcode ?? undefined,
      error: row.error === null
        ? undefined
        : { code: row.error_code, message: row.error, suggestion: row.suggestion ?? undefined },
      endedBy: row.ended_by ?? undefined,
    },
    phases: phasesOf(row.phases),
    *output(stream) {
      const output = new BodyReader(database).output(row[stream], tokenValues(task));
      let kept = 0;
      for (const bytes of output.pieces()) {
        yield { start: kept < output.cutAt ? kept : kept + output.cut, bytes };
        kept += bytes.length;
      }
    },
  };
}
