import { plural } from "../../base/plural.ts";
import type { Job } from "../../store/records.ts";
import type { UnfinishedTask } from "../../store/writing/cancel_tasks.ts";
import type { View } from "../formats/view.ts";
import type { Screen } from "../terminal/screen.ts";
import { hostList, type PlanLine, planOf } from "./plan.ts";

/** What `cancel` is about to do, for a person to confirm. */
export function cancelPlanText(job: Job, tasks: readonly UnfinishedTask[], targets: number, screen: Screen): string {
  const line = (label: string, isRunning: boolean, fate: string): PlanLine[] => {
    const some = tasks.filter((task) => task.isRunning === isRunning).map(({ on }) => on.target);
    return some.length > 0 ? [[label, `${hostList([...new Set(some)])} (${fate})`]] : [];
  };
  return planOf(`cancel on ${plural(targets, "target")}, ${plural(tasks.length, "task")}`, [
    ["command", job.command],
    ["job", job.id],
    ...line("running", true, "SIGTERM, and SIGKILL after the job's --kill-after"),
    ...line("pending", false, "never started"),
  ], screen);
}

export function cancelView(job: Job, ended: number, unfinished: number): View {
  const record = { job_id: job.id, ended, unfinished };
  return { text: () => [], data: () => record, rows: () => ({ columns: Object.keys(record), records: [record] }) };
}
