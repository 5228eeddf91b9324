import type { TaskWithResult } from "../../store/queries/tasks.ts";
import type { Field } from "../../store/records.ts";
import { shortLabel } from "../../targets/format.ts";
import type { Resolved } from "../../targets/target.ts";
import { linesIn, type Text } from "../formats/long_text.ts";
import type { View } from "../formats/view.ts";
import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { outputText } from "./output_text.ts";

/** Each line of a field behind its host's name, as pdsh prints it. */
export function linesView(
  jobId: string,
  tasks: Iterable<TaskWithResult>,
  field: Field,
  targetOf: (task: number) => Resolved,
): View {
  function* records(): Iterable<{ task_id: number; host: string; param: string | null; line: Text }> {
    for (const task of tasks) {
      const text = field === "error"
        ? task.error?.message ?? ""
        : field === "exitcode"
        ? String(task.exitcode ?? "")
        : outputText(task.output(field));
      if (text === "") continue;
      const target = targetOf(task.id);
      const host = target.kind === "local" ? "localhost" : shortLabel(target);
      for (const line of linesIn(text)) yield { task_id: task.id, host, param: task.param, line };
    }
  }
  return {
    *text() {
      let [task, tag] = [-1, ""];
      for (const { task_id, host, param, line } of records()) {
        if (task_id !== task) [task, tag] = [task_id, `${tagOf(host, param)}: `];
        if (typeof line === "string") yield `${tag}${escapeLines(line)}\n`;
        else {
          yield tag;
          for (const piece of line.pieces()) yield escapeLines(piece);
          yield "\n";
        }
      }
    },
    data: () => ({ job_id: jobId, field, lines: records() }),
    rows: () => ({ columns: ["task_id", "host", "param", "line"], records: records() }),
  };
}

/** dshbak ends a name at its first colon, and so would merge two ports of a host. It drops a name with a space. */
function tagOf(host: string, param: string | null): string {
  return escapeLine(param === null ? host : `${host}[${param}]`).replace(/[:\s]/g, "_");
}
