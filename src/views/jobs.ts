import type { Job } from "../store/records.ts";
import { tableText } from "./table.ts";
import { rfc3339, tableTime } from "./time.ts";
import type { View } from "./view.ts";
import { clip } from "./width.ts";

const COLUMNS = ["job_id", "started_at", "command", "task_count"];
/** Below this width, whole IDs and times would leave the command no room. */
const ROOMY = 120;

export function jobsView(jobs: readonly Job[]): View {
  const records = () =>
    jobs.map((job) => ({
      job_id: job.id,
      started_at: rfc3339(job.startedAt),
      command: job.command,
      task_count: job.taskCount,
    }));
  return {
    text: (screen) => {
      const narrow = screen.columns < ROOMY;
      const rows = jobs.map(({ id, startedAt, command, taskCount }) => [
        // The end of an ID is its random part, and `--job` accepts it.
        narrow ? id.slice(-12) : id,
        narrow ? tableTime(startedAt).slice(0, -7) : tableTime(startedAt),
        screen.terminal ? clip(command, 2 * screen.columns) : command,
        String(taskCount),
      ]);
      return tableText({ header: COLUMNS, rows }, screen);
    },
    data: () => ({ jobs: records() }),
    rows: () => ({ columns: COLUMNS, records: records() }),
  };
}
