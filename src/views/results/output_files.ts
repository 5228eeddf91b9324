import { AstuError, systemReason } from "../../base/error.ts";
import type { Field } from "../../store/records.ts";
import type { TaskWithResult } from "../../store/queries/tasks.ts";
import { shortLabel } from "../../targets/format.ts";
import { restoreTarget } from "../../targets/kind_of.ts";
import type { View } from "../formats/view.ts";

const LONGEST_LABEL = 120;
const encoder = new TextEncoder();

/** One field of a task as exact bytes. An exit code or an error is a line. Nothing, where the task has none. */
export function fieldBytes(task: TaskWithResult, field: Field): Iterable<Uint8Array> | undefined {
  if (field === "stdout" || field === "stderr") return task.output(field)?.pieces();
  const value = field === "error" ? task.error?.message : task.exitcode;
  return value === undefined || value === null ? undefined : [encoder.encode(`${value}\n`)];
}

/** Writes `LABEL.TASK.FIELD` for each field that a task has, and returns the paths. It never overwrites a file. */
export function writeOutputFiles(folder: string, tasks: Iterable<TaskWithResult>, fields: readonly Field[]): string[] {
  const paths: string[] = [];
  let path = folder;
  try {
    Deno.mkdirSync(folder, { recursive: true });
    for (const task of tasks) {
      for (const field of fields) {
        const pieces = fieldBytes(task, field);
        if (!pieces) continue;
        path = `${folder}/${fileLabel(task)}.${task.id}.${field}`;
        using file = Deno.openSync(path, { createNew: true, write: true, mode: 0o600 });
        for (let piece of pieces) while (piece.length > 0) piece = piece.subarray(file.writeSync(piece));
        paths.push(path);
      }
    }
    return paths;
  } catch (error) {
    if (error instanceof AstuError) throw error;
    throw new AstuError("USAGE", `cannot write ${path}: ${systemReason(error)}`, {
      suggestion: "Choose another folder for --out-dir. No file was overwritten.",
      cause: error,
    });
  }
}

export function filesView(jobId: string, paths: readonly string[]): View {
  return {
    text: () => [],
    data: () => ({ job_id: jobId, files: paths }),
    rows: () => ({ columns: ["file"], records: paths.map((file) => ({ file })) }),
  };
}

function fileLabel({ uri, name }: TaskWithResult): string {
  const label = uri === "local:" ? "localhost" : shortLabel(restoreTarget({ uri, name }));
  return label.replace(/^[.-]|[^\w.@-]/g, "_").slice(0, LONGEST_LABEL);
}
