import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import { plural } from "../../base/plural.ts";
import type { Resolved } from "../../targets/target.ts";
import { keyText, keyValues } from "../compare/key_values.ts";
import { textOf } from "../compare/text.ts";
import type { Job } from "../records.ts";
import type { TaskStatus } from "../task_status.ts";
import type { Selection } from "./selection.ts";
import { selectResults, type TaskWithResult } from "./tasks.ts";

const MOST_KEYS = 1000;
const LONGEST_QUOTED = 80;

export interface KeyRow {
  readonly id: number;
  readonly target: Resolved;
  readonly param: string | null;
  readonly status: TaskStatus;
  readonly values: ReadonlyMap<string, unknown>;
  /** What went wrong, and what it said that is in no column. */
  readonly note: string | null;
}

export interface KeyTable {
  readonly job: Job;
  /** In the order first seen. */
  readonly keys: readonly string[];
  /** One for every task, whatever it said. */
  readonly rows: readonly KeyRow[];
  textOf(value: unknown): string;
}

/** Each task's stdout as keys and values: those that are `wanted`, or else all. */
export function keyTable(selection: Selection, wanted: readonly string[] = []): KeyTable {
  const seen = new Set<string>();
  const rows = Array.from(selectResults(selection), (task): KeyRow => {
    const { values, remark } = readStdout(task);
    for (const key of values.keys()) seen.add(key);
    if (wanted.length === 0 && seen.size > MOST_KEYS) {
      throw new AstuError("LIMIT_EXCEEDED", `the outputs have more than ${MOST_KEYS} different keys`, {
        suggestion: "Name those that you want, as in: astu table KEY KEY",
      });
    }
    const kept = wanted.length > 0 ? new Map([...values].filter(([key]) => wanted.includes(key))) : values;
    const note = [troubleOf(task), remark].filter(Boolean).join("; ") || null;
    const { id, param, status } = task;
    return { id, target: selection.targetOf(id), param, status, values: kept, note };
  });
  const unknown = seen.size > 0 && wanted.find((key) => !seen.has(key));
  if (unknown) {
    const guess = nearest(unknown, [...seen]);
    throw new AstuError("USAGE", `no task gave the key "${unknown}"`, {
      suggestion: guess ? `Did you mean ${guess}?` : "'astu table' shows every key.",
    });
  }
  return { job: selection.job, keys: [...wanted.length > 0 ? new Set(wanted) : seen], rows, textOf: keyText };
}

function readStdout(task: TaskWithResult): { values: ReadonlyMap<string, unknown>; remark?: string } {
  const output = task.output("stdout");
  const none = (remark?: string) => ({ values: new Map(), remark });
  if (!output) return none();
  if (output.cut > 0) return none("its output was cut");
  const whole = textOf(output);
  if (typeof whole !== "string") return none(whole.opaque);
  // Where a command was broken off, its last value may be only a start.
  const brokenOff = task.exitcode === null && task.status !== "complete";
  const { values, others } = keyValues(brokenOff ? whole.slice(0, whole.lastIndexOf("\n") + 1) : whole);
  if (others.length === 0) return values.size === 0 && task.status === "complete" ? none("no output") : { values };
  const more = others.length > 1 ? ` (and ${plural(others.length - 1, "more line")})` : "";
  return { values, remark: `${values.size > 0 ? "also said" : "said"}: ${startOf(others[0])}${more}` };
}

function troubleOf(task: TaskWithResult): string | undefined {
  if (task.error) return task.error.message;
  if (task.status === "complete") return task.endedBy ? `ended by ${task.endedBy}` : undefined;
  if (task.exitcode === null) return task.status;
  const stderr = task.output("stderr");
  const said = stderr && textOf(stderr);
  const last = typeof said === "string" && said.trim().split("\n").at(-1);
  return `exit ${task.exitcode}${last ? `: ${startOf(last)}` : ""}`;
}

function startOf(line: string): string {
  return line.length > LONGEST_QUOTED ? `${line.slice(0, LONGEST_QUOTED).toWellFormed()}...` : line;
}
