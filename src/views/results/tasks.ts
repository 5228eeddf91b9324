import type { Job } from "../../store/records.ts";
import type { TaskSummary } from "../../store/queries/tasks.ts";
import type { Style } from "../terminal/screen.ts";
import { tableText } from "../formats/table.ts";
import { lazily, type View } from "../formats/view.ts";

const STATUS_STYLES: Readonly<Record<string, Style>> = {
  running: "cyan",
  complete: "green",
  failed: "red",
  canceled: "yellow",
  lost: "magenta",
};

/** How views of results name a task's target. */
export function shownUri({ uri }: TaskSummary): string {
  return uri === "local:" ? "local://localhost" : uri;
}

/** The columns that only some jobs need to tell their tasks apart. */
export function extraColumns(job: Job): ("param" | "name")[] {
  return [...(job.hasParams ? ["param" as const] : []), ...(job.hasNames ? ["name" as const] : [])];
}

/** Each task with its status. `settled` says that astu itself ended some of them. */
export function tasksView(job: Job, tasks: Iterable<TaskSummary>, settled: boolean): View {
  const extra = extraColumns(job);
  const columns = ["task_id", "target", "status", ...extra, ...(settled ? ["ended_by"] : [])];
  const records = lazily(tasks, (task) => {
    const record: Record<string, unknown> = { task_id: task.id, target: shownUri(task), status: task.status };
    for (const column of extra) record[column] = task[column];
    if (settled) record.ended_by = task.endedBy;
    return record;
  });
  return {
    text: (screen) =>
      tableText({
        header: columns,
        rows: lazily(records, (record) => columns.map((column) => String(record[column] ?? ""))),
        styleOf: (cell, column) => column === 2 ? STATUS_STYLES[cell] : undefined,
      }, screen),
    data: () => ({ job_id: job.id, tasks: records }),
    rows: () => ({ columns, records }),
  };
}
