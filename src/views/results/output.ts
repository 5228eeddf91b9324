import type { Field, Job } from "../../store/records.ts";
import type { TaskWithResult } from "../../store/queries/tasks.ts";
import { outputMembers, outputText } from "./output_text.ts";
import { joined, type Text } from "../formats/long_text.ts";
import { type Table, tablesText } from "../formats/table.ts";
import { extraColumns, shownUri } from "./tasks.ts";
import { lazily, type View } from "../formats/view.ts";

/** The tasks in question, where a search looks in these fields. */
type Select = (fields: readonly Field[]) => Iterable<TaskWithResult>;

/** A table of tasks for each field, or a record for each task. */
export function outputView(job: Job, fields: readonly Field[], select: Select): View {
  const records = () => lazily(select(fields), (task) => record(task, fields));
  return {
    text: (screen) => tablesText(fields.map((field) => table(job, field, select)), screen),
    data: () => ({ job_id: job.id, tasks: records() }),
    rows: () => ({
      columns: ["task_id", "target", "name", "param", "status", "sent"]
        .concat(fields, fields.includes("error") ? ["error_code"] : [], ["truncated", "cut_bytes", "ended_by"]),
      records: records(),
    }),
  };
}

/** A task's value of a field, as a table shows it. */
export function fieldText(task: TaskWithResult, field: Field): Text {
  if (field === "error") return task.error?.message ?? "";
  if (field === "exitcode") return `${task.exitcode ?? -1}${task.endedBy ? ` (ended by ${task.endedBy})` : ""}`;
  const output = task.output(field);
  if (task.status === "running") return output ? joined(outputText(output), "\n(running)") : "(running)";
  return output ? outputText(output) : "(not run)";
}

function table(job: Job, field: Field, select: Select): Table {
  const extra = extraColumns(job);
  function* rows(): Iterable<Text[]> {
    if (!job.fields.includes(field)) return;
    for (const task of select([field])) {
      if (field === "error" && !task.error) continue;
      yield [String(task.id), shownUri(task), ...extra.map((column) => task[column] ?? ""), fieldText(task, field)];
    }
  }
  return { title: field, header: ["task_id", "target", ...extra, "value"], rows: rows() };
}

function record(task: TaskWithResult, fields: readonly Field[]): Record<string, unknown> {
  const { error } = task;
  const [stdout, stderr] = [task.output("stdout"), task.output("stderr")];
  const cut = (stdout?.cut ?? 0) + (stderr?.cut ?? 0);
  return {
    task_id: task.id,
    target: shownUri(task),
    name: task.name,
    param: task.param,
    status: task.status,
    sent: task.sent,
    ...(fields.includes("stdout") && outputMembers("stdout", stdout)),
    ...(fields.includes("stderr") && outputMembers("stderr", stderr)),
    ...(fields.includes("exitcode") && { exitcode: task.exitcode }),
    ...(fields.includes("error") &&
      { error: error?.message ?? null, error_code: error?.code ?? null, suggestion: error?.suggestion ?? null }),
    truncated: cut > 0,
    cut_bytes: cut,
    ended_by: task.endedBy,
  };
}
