import type { Failure } from "../../base/error.ts";
import type { Resolved } from "../../targets/target.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import { mergedKeys } from "../output/merged_keys.ts";
import type { EndedBy, Field, StreamName } from "../records.ts";
import { RAN, type Selection } from "./selection.ts";
import type { TaskStatus } from "../task_status.ts";

/** The tasks that share one value. Lists of these are commonest first, then in the order first seen. */
export interface Frequency<Value> {
  readonly count: number;
  taskIds(): number[];
  value(): Value;
  targets(): Resolved[];
}

export const AS_TOKENS = { param: "{param}", host: "{host}", user: "{user}", ip: "{ip}" };

/** Unless `exact`, outputs that differ only by their tasks' own values share a row. Only tasks that ran count. */
export function outputFrequencies(selection: Selection, stream: StreamName, exact = false): Frequency<StoredOutput>[] {
  if (!selection.job.fields.includes(stream)) return [];
  const { database, bodies } = selection;
  const from = `task WHERE ${selection.where([stream])} AND ${RAN}`;
  const [ids, bodyOf] = database.columns<[number, number | null]>(["id", stream], from);
  const distinct = [...new Set(bodyOf)];
  // Without marks, equal bodies are equal bytes.
  if (!bodies.anyMarked(distinct)) {
    return grouped(selection, ids, bodyOf, ([first]) => bodies.output(bodyOf[first], {}));
  }

  const [hashOf] = database.columns<[string]>([`hex(${stream}_exact)`], from);
  return grouped(selection, ids, exact ? hashOf : mergedKeys(hashOf, bodyOf), (members) => {
    const [first] = members;
    if (members.some((index) => hashOf[index] !== hashOf[first])) return bodies.output(bodyOf[first], AS_TOKENS);
    return bodies.output(bodyOf[first], selection.valuesOf(ids[first]));
  });
}

/** A missing exit code counts as -1. */
export function exitcodeFrequencies(selection: Selection): Frequency<number>[] {
  if (!selection.job.fields.includes("exitcode")) return [];
  return columnFrequencies(selection, "coalesce(exitcode, -1)", ["exitcode"], (code: number) => code);
}

/** The exit codes of the failed tasks that have no error to tell of instead. */
export function failingExitcodes(selection: Selection): Frequency<number>[] {
  const failing = "CASE WHEN status = 'failed' AND error ISNULL THEN exitcode END";
  return columnFrequencies(selection, failing, ["exitcode"], (code: number) => code);
}

/** Each error comes with the suggestion of its first task. */
export function errorFrequencies(selection: Selection): Frequency<Failure>[] {
  return columnFrequencies(selection, "error", ["error"], (message: string, task) => {
    const sql = "SELECT error_code AS code, suggestion FROM task WHERE job = ? AND id = ?";
    const { code, suggestion } = selection.database.get<Failure>(sql, selection.job.key, task)!;
    return { code, message, suggestion: suggestion ?? undefined };
  });
}

/** The tasks whose command has not been sent, by their status. */
export function notRunFrequencies(selection: Selection, fields: readonly Field[]): Frequency<TaskStatus>[] {
  const status = "iif(sent OR status = 'complete', NULL, status)";
  return columnFrequencies(selection, status, fields, (value: TaskStatus) => value);
}

export function endingFrequencies(selection: Selection): Frequency<EndedBy>[] {
  return columnFrequencies(selection, "ended_by", undefined, (why: EndedBy) => why);
}

/** The tasks that ended while a child of their command still held the output open. */
export function leftRunning(selection: Selection): Frequency<EndedBy> | undefined {
  return endingFrequencies(selection).find((row) => row.value() === "exit");
}

function columnFrequencies<Key, Value>(
  selection: Selection,
  column: string,
  fields: readonly Field[] | undefined,
  valueOf: (key: Key, firstTask: number) => Value,
): Frequency<Value>[] {
  const from = `task WHERE ${column} NOTNULL AND ${selection.where(fields)}`;
  const [ids, keys] = selection.database.columns<[number, Key]>(["id", column], from);
  return grouped(selection, ids, keys, ([first]) => valueOf(keys[first], ids[first]));
}

/**
 * Groups tasks by their keys here, as SQLite would sort them to do it. `valueOf` gets a group's places in `ids`. Values
 * and targets are read only for a view that shows them.
 */
export function grouped<Value>(
  selection: Selection,
  ids: readonly number[],
  keys: readonly unknown[],
  valueOf: (members: readonly number[]) => Value,
): Frequency<Value>[] {
  const groups = new Map<unknown, number[]>();
  for (let index = 0; index < keys.length; index++) {
    const members = groups.get(keys[index]);
    if (members) members.push(index);
    else groups.set(keys[index], [index]);
  }
  return [...groups.values()].sort((a, b) => b.length - a.length || ids[a[0]] - ids[b[0]]).map((members) => ({
    count: members.length,
    value: () => valueOf(members),
    taskIds: () => members.map((index) => ids[index]),
    targets: () => members.map((index) => selection.targetOf(ids[index])),
  }));
}
