import { targetLabel, targetUri } from "../../targets/format.ts";
import type { Plan } from "../../engine/plan.ts";
import type { Shard, Task } from "../../store/records.ts";
import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { emptyReportView } from "./report.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import { shardData } from "./shards.ts";
import { lazily, type View } from "../formats/view.ts";

/** What a task would send, or nothing where its name did not resolve. */
type Preview = (task: Task) => string | undefined;

/** The part of a plan that only a dry run shows: each task's command. */
export function dryRunText({ tasks }: Plan, preview: Preview, screen: Screen): Iterable<string> {
  return lazily(tasks, (task) => {
    const label = paint(screen, "cyan", escapeLine(targetLabel(task.on.target)));
    return `${label}: ${escapeLines(preview(task) ?? "(does not resolve)")}\n`;
  });
}

/** The same for a script. As text it is empty, because a plan belongs on stderr. */
export function dryRunView({ targets, tasks }: Plan, preview: Preview, shard?: Shard): View {
  const records = lazily(tasks, (task) => ({
    task_id: task.id,
    target: targetUri(task.on.target),
    param: task.param ?? null,
    command: preview(task) ?? null,
  }));
  return {
    text: () => [],
    data: () => ({
      ...emptyReportView(targets.length).data(),
      task_count: tasks.length,
      ...shardData(shard),
      tasks: records,
    }),
    rows: () => ({ columns: ["task_id", "target", "param", "command"], records }),
  };
}
